// Each part of the page subscribes to the topics that it shows, as it is imported.

import "./alerts.js";
import "./spectrogram.js";
import "./meters.js";
import "./history.js";
import "./unknown.js";
import "./sounds.js";
import "./common.js";
import "./normal.js";
import "./keeping.js";
import { connect } from "./link.js";

connect();
