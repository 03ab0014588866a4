# From the project's root: docker build -f cluster/Dockerfile -t treesweep .
# Dask needs the same Python and Dask versions here as on the machine that starts sweeps.
ARG PYTHON=3.11
FROM python:${PYTHON}-slim
COPY pyproject.toml README.md LICENSE /src/
COPY sweep /src/sweep
RUN pip install --no-cache-dir "/src[s3]"
# dask-kubernetes and dask-cloudprovider start dask-scheduler and dask-worker, which Dask no longer has.
RUN for role in scheduler worker; do \
      name="$(command -v dask)-$role" && printf '#!/bin/sh\nexec dask %s "$@"\n' "$role" > "$name" && chmod +x "$name"; \
    done
RUN useradd --create-home sweep
USER sweep
WORKDIR /home/sweep
CMD ["dask", "scheduler"]
