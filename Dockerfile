FROM python:3.12-slim

WORKDIR /source
COPY pyproject.toml constraints.txt README.md LICENSE ./
COPY solver solver
COPY sweeps sweeps
COPY service service
RUN pip install --no-cache-dir --constraint constraints.txt . \
    && useradd --create-home --uid 1000 valleysweep \
    && install -d -o valleysweep -g valleysweep /data

USER valleysweep
WORKDIR /home/valleysweep
# The cache is for the processor that builds the image. It stays writable, so another compiles once more by itself.
ENV NUMBA_CACHE_DIR=/home/valleysweep/.cache/numba
RUN python -c "from valleysweep.solver import compile_kernels; compile_kernels()" \
    && python -c "import matplotlib.font_manager"

CMD ["valleysweep", "--help"]
