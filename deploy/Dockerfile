# From the repository's root: docker build --file deploy/Dockerfile --tag iowatch:0.1.0 .

FROM python:3.11.14-slim-bookworm AS base

FROM base AS build
WORKDIR /source
COPY pyproject.toml constraints.txt README.md ./
COPY models models
COPY service service
RUN python -m venv /opt/iowatch \
    && /opt/iowatch/bin/pip install --no-cache-dir --constraint constraints.txt .

FROM base
# A new named volume takes its owner from /data.
RUN groupadd --gid 10001 iowatch \
    && useradd --uid 10001 --gid 10001 --no-log-init --home-dir /tmp iowatch \
    && install --directory --owner 10001 --group 10001 /data
COPY --from=build /opt/iowatch /opt/iowatch
ENV PATH=/opt/iowatch/bin:$PATH PYTHONUNBUFFERED=1
# A number, so that Kubernetes can tell that it is not root.
USER 10001:10001
WORKDIR /data
ENTRYPOINT ["iowatch"]
CMD ["--help"]
