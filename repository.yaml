# So that Home Assistant takes this repository as a store of add-ons.
name: scenekit
