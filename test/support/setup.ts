import { config } from "chai";

// A failure shows the whole of a message or a list.
config.truncateThreshold = 0;
