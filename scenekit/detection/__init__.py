"""From sound to events. `pipeline` joins the stages, and each stage has a file of its name."""
