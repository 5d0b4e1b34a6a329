// Each part wires itself to the page when it loads.

import "./frame.js"; // first, since the others measure what it shows
import "./choice.js";
import "./comparison.js";
import "./controls.js";
import "./downloads.js";
import "./dropping.js";
import "./gestures.js";
import "./inspector.js";
import "./lyrics.js";
import "./mark-fields.js";
import "./music.js";
import "./printing.js";
import "./recent.js";
import "./recording.js";
import "./safety.js";
import "./score.js";
import { complain } from "./notices.js";
import { openStored, serverInfo } from "./opening.js";

const onFault = (error) => complain("fault", "Something went wrong on this page", error);
addEventListener("error", onFault);
addEventListener("unhandledrejection", ({ reason }) => onFault(reason));

const openLinked = () => location.hash && openStored(location.hash.slice(1));
addEventListener("hashchange", openLinked);
serverInfo().then(openLinked, (error) => complain("open", "Could not start", error));
