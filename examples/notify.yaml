blueprint:
  name: Tell a phone what scenekit has heard
  domain: automation
  input:
    phone:
      name: Phone
      description: Its notify action, such as notify.mobile_app_pixel.
      selector:
        text:
    sounds:
      name: Sounds
      description: Leave it empty for all. "unknown" stands for every sound that was not taught.
      default: []
      selector:
        text:
          multiple: true

mode: queued
variables:
  sounds: !input sounds
triggers:
  - trigger: mqtt
    topic: scenekit/+/alert
conditions:
  # `sound` is a sound's first name, so this goes on working after you rename it.
  - >
    {{ not sounds or trigger.payload_json.sound in sounds
       or trigger.payload_json.event_type in sounds }}
actions:
  - action: !input phone
    data:
      title: scenekit
      message: "{{ trigger.payload_json.message }}"
