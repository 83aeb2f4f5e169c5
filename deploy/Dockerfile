# From the repository's root: docker build -f deploy/Dockerfile -t rigwatch .
# Not slim: on arm64, pyrtools needs a compiler.
FROM python:3.13 AS build
WORKDIR /src
COPY . .
RUN python -m venv /opt/rigwatch && /opt/rigwatch/bin/pip install --no-cache-dir '.[mqtt]'

FROM python:3.13-slim
COPY --from=build /opt/rigwatch /opt/rigwatch
RUN useradd --uid 10001 --no-create-home --home-dir /tmp rigwatch \
    && install -d -o rigwatch -g rigwatch -m 700 /var/lib/rigwatch
ENV PATH=/opt/rigwatch/bin:$PATH
USER 10001
EXPOSE 9478
ENTRYPOINT ["rigwatch"]
CMD ["watch", "--config", "/etc/rigwatch/config.yml", "--listen", "0.0.0.0:9478", "--state-dir", "/var/lib/rigwatch"]
