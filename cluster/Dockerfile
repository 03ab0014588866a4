# From the project's root: docker build -f cluster/Dockerfile -t treesweep .
# Dask needs the same Python and Dask versions here as on the machine that starts sweeps.
ARG PYTHON=3.11
FROM python:${PYTHON}-slim
COPY pyproject.toml README.md LICENSE /src/
COPY sweep /src/sweep
RUN pip install --no-cache-dir "/src[s3]" && useradd --create-home sweep
USER sweep
WORKDIR /home/sweep
CMD ["dask", "scheduler"]
