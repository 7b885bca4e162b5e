FROM python:3.11-slim AS build
WORKDIR /source
COPY . .
RUN python -m venv /opt/stackmst \
    && /opt/stackmst/bin/pip install --no-cache-dir --only-binary :all: \
    --constraint constraints.txt '.[gis,parquet]'

FROM python:3.11-slim
COPY --from=build /opt/stackmst /opt/stackmst
RUN useradd --create-home --uid 1000 stackmst
USER 1000
WORKDIR /home/stackmst
ENV PATH="/opt/stackmst/bin:$PATH"
# Compile the solvers now, so that a new worker does not.
RUN python -c "from stackmst.core.solving.warmup import warm_up; warm_up()"
ENTRYPOINT ["stackmst"]
CMD ["worker"]
