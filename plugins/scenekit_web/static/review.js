// The review page. Each part follows the table's state, as it is imported.

import "./groups.js";
import "./rescan.js";
import "./cards.js";
import "./threshold.js";
import "./counts.js";
import "./days.js";
import { start } from "./table.js";

start();
