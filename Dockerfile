# `scenekit serve`, for amd64 and arm64. Home Assistant builds its add-on from this file too.
FROM python:3.13-slim

RUN apt-get update \
    && apt-get install -y --no-install-recommends libportaudio2 libasound2-plugins \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --uid 1000 --groups audio --home-dir /data scenekit \
    && install -d -o scenekit -g scenekit /data

COPY pyproject.toml README.md LICENSE /source/
COPY scenekit /source/scenekit
COPY plugins /source/plugins
ARG EXTRAS=mqtt,web
RUN pip install --no-cache-dir --only-binary :all: "/source[$EXTRAS]" && rm -rf /source
COPY container/start.py /start.py

# Only Home Assistant's Supervisor gives BUILD_ARCH. Its volume is root's, so there start.py begins
# as root, reads the add-on's options, and then becomes the ordinary user.
ARG BUILD_ARCH
ARG FIRST_USER=${BUILD_ARCH:+root}
USER ${FIRST_USER:-scenekit}

ENV HOME=/data SCENEKIT_DICTIONARY=/data/home.scenekit
WORKDIR /data
VOLUME /data
EXPOSE 8765
HEALTHCHECK --start-period=60s CMD ["python", "/start.py", "health"]
ENTRYPOINT ["python", "/start.py"]
CMD ["serve"]
