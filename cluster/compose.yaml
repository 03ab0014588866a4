# docker compose -f cluster/compose.yaml up --build --scale worker=4
# sweep run examples/demo.toml --cluster tcp://127.0.0.1:8786
services:
  scheduler:
    build: &build
      context: ..
      dockerfile: cluster/Dockerfile
    ports:
      - 127.0.0.1:8786:8786
      - 127.0.0.1:8787:8787
  worker:
    build: *build
    command: dask worker tcp://scheduler:8786 --nthreads 1
    depends_on: [scheduler]
    restart: on-failure
    volumes:
      - kernels:/home/sweep
volumes:
  kernels:
