# The Home Assistant add-on. It lies here so that the Supervisor builds the Dockerfile beside it.
name: scenekit
slug: scenekit
version: "0.1.0"
description: Names the sounds that you teach it, and alerts on those that you never did.
arch: [amd64, aarch64]
startup: application
audio: true
services: ["mqtt:need"]
ingress: true
ingress_port: 8765
panel_icon: mdi:ear-hearing
options:
  sources: []
  control: false
schema:
  sources:
    - name: str
      url: password
  control: bool
