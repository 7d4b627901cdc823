# docker compose up --build --scale worker=4, then open http://127.0.0.1:8000
name: valleysweep

x-common: &common
  build: .
  init: true
  # Workers exit with status 0 when they lose their scheduler, so on-failure would not bring them back.
  restart: unless-stopped

x-health: &health
  interval: 15s
  timeout: 10s
  start_period: 60s

services:
  service:
    <<: *common
    # It listens on the container's own interfaces. The port is published on this machine's loopback only.
    command: [valleysweep, serve, --host, 0.0.0.0, --port, "8000", --allow-no-token, --store, /data, --scheduler, "tcp://scheduler:8786"]
    environment:
      VALLEYSWEEP_TOKEN: ${VALLEYSWEEP_TOKEN:-}
      VALLEYSWEEP_ALLOWED_HOST: ${VALLEYSWEEP_ALLOWED_HOST:-}
      VALLEYSWEEP_ROOT_PATH: ${VALLEYSWEEP_ROOT_PATH:-}
      VALLEYSWEEP_LIMIT: ${VALLEYSWEEP_LIMIT:-}
      VALLEYSWEEP_MAX_SPEC_BYTES: ${VALLEYSWEEP_MAX_SPEC_BYTES:-}
      VALLEYSWEEP_MAX_NESTING: ${VALLEYSWEEP_MAX_NESTING:-}
      VALLEYSWEEP_MAX_YAML_ALIASES: ${VALLEYSWEEP_MAX_YAML_ALIASES:-}
      VALLEYSWEEP_MAX_VALUES: ${VALLEYSWEEP_MAX_VALUES:-}
      VALLEYSWEEP_MAX_BLOCKS: ${VALLEYSWEEP_MAX_BLOCKS:-}
      VALLEYSWEEP_MAX_DESIGNS: ${VALLEYSWEEP_MAX_DESIGNS:-}
      VALLEYSWEEP_MAX_GEOMETRIES: ${VALLEYSWEEP_MAX_GEOMETRIES:-}
      VALLEYSWEEP_MAX_INCLUSIONS: ${VALLEYSWEEP_MAX_INCLUSIONS:-}
      VALLEYSWEEP_MAX_RIBBON_INCLUSIONS: ${VALLEYSWEEP_MAX_RIBBON_INCLUSIONS:-}
      VALLEYSWEEP_MAX_PLANE_WAVES: ${VALLEYSWEEP_MAX_PLANE_WAVES:-}
      VALLEYSWEEP_MAX_BANDS: ${VALLEYSWEEP_MAX_BANDS:-}
      VALLEYSWEEP_MAX_ORDER: ${VALLEYSWEEP_MAX_ORDER:-}
      VALLEYSWEEP_MAX_ARRAY_CELLS: ${VALLEYSWEEP_MAX_ARRAY_CELLS:-}
      VALLEYSWEEP_MAX_GRID_POINTS: ${VALLEYSWEEP_MAX_GRID_POINTS:-}
      VALLEYSWEEP_MAX_STORED_BYTES: ${VALLEYSWEEP_MAX_STORED_BYTES:-}
      VALLEYSWEEP_MAX_WORKER_BYTES: ${VALLEYSWEEP_MAX_WORKER_BYTES:-}
      VALLEYSWEEP_MAX_EXPORTED_INCLUSIONS: ${VALLEYSWEEP_MAX_EXPORTED_INCLUSIONS:-}
      VALLEYSWEEP_MAX_QUEUED_JOBS: ${VALLEYSWEEP_MAX_QUEUED_JOBS:-}
      VALLEYSWEEP_MAX_RUNNING_JOBS: ${VALLEYSWEEP_MAX_RUNNING_JOBS:-}
      OPENBLAS_NUM_THREADS: "1"
    ports: ["127.0.0.1:${VALLEYSWEEP_PORT:-8000}:8000"]
    volumes: ["results:/data"]
    networks: [default, dask]
    depends_on: [scheduler]
    healthcheck:
      <<: *health
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:8000/health')"]

  scheduler:
    <<: *common
    command: [dask, scheduler, --host, 0.0.0.0, --port, "8786", --no-dashboard, --dashboard-address, "127.0.0.1:8787"]
    environment:
      # The service deals with a task that kills its worker, so Dask need not try it again.
      DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES: "0"
    networks: [dask]
    healthcheck:
      <<: *health
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:8787/health')"]

  worker:
    <<: *common
    command: [dask, worker, "tcp://scheduler:8786", --nthreads, "1", --memory-limit, "${VALLEYSWEEP_WORKER_MEMORY:-4GB}", --no-dashboard, --dashboard-address, "127.0.0.1:8790"]
    environment:
      OMP_NUM_THREADS: "1"
      OPENBLAS_NUM_THREADS: "1"
      MKL_NUM_THREADS: "1"
      NUMBA_NUM_THREADS: "1"
      VECLIB_MAXIMUM_THREADS: "1"
      # Dask's own setting makes every large array fault its pages in afresh.
      MALLOC_TRIM_THRESHOLD_: "134217728"
      MALLOC_MMAP_THRESHOLD_: "33554432"
    networks: [dask]
    depends_on: [scheduler]
    healthcheck:
      <<: *health
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:8790/health')"]

networks:
  # Whoever reaches the scheduler can run code, so this network has no way in or out.
  dask:
    internal: true

volumes:
  results:
