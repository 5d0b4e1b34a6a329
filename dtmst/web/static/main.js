// Each part wires itself to the page when it loads.

import "./frame.js"; // first, since the others measure what it shows
import "./choice.js";
import "./controls.js";
import "./downloads.js";
import "./gestures.js";
import "./recording.js";
import "./score.js";
import { complain } from "./notices.js";
import { serverInfo } from "./opening.js";

const onFault = (error) => complain("fault", "Something went wrong on this page", error);
addEventListener("error", onFault);
addEventListener("unhandledrejection", ({ reason }) => onFault(reason));

serverInfo().catch((error) => complain("open", "Could not start", error));
