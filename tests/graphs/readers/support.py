import json
import re
import shlex

from click.testing import CliRunner

from sweep.cli import main


def attempt(*arguments):
    """The command's JSON, or its refusal."""
    result = CliRunner().invoke(main, [*map(str, arguments), "--json"], catch_exceptions=False)
    assert result.exit_code in (0, 2), result.output
    return result.stderr if result.exit_code else json.loads(result.stdout)


def following_advice(advice, *arguments):
    """The refusal must offer these very options, and they must then work."""
    for options in [advice] if isinstance(advice, str) else advice:
        refusal = attempt(*arguments)
        assert options in re.findall(r"\((--[^()]*)\)", str(refusal)), refusal
        arguments = (*arguments, *shlex.split(options))
    result = attempt(*arguments)
    assert isinstance(result, dict), result
    return result
