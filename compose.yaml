# docs/home-assistant.md explains this. Put your settings in a file named .env beside it.
services:
  scenekit:
    build: .
    restart: unless-stopped
    ports: ["8765:8765"]
    volumes: ["data:/data"]
    # devices: ["/dev/snd"]  # for a microphone
    environment:
      SCENEKIT_WEB_TOKEN: ${SCENEKIT_WEB_TOKEN:?put a secret of 16 characters or more in .env}
      SCENEKIT_MQTT_PASSWORD: ${MQTT_PASSWORD:-}
      SCENEKIT_OPTIONS: |
        sink = ["mqtt"]

        [source]
        home = "${SOURCE:-device:}"

        [mqtt]
        node = "home"
        host = "${MQTT_HOST:?put the address of your broker in .env}"
        username = "${MQTT_USERNAME:-none}"

volumes:
  data:
