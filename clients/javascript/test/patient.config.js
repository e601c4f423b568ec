// The example's settings, with limits that a busy machine does not reach.

import example from "./playwright.config.js";

// Chromium would also ask Google for the time and for updates.
const args = ["--no-proxy-server", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"];

export default {
  ...example,
  timeout: 180_000,
  expect: { timeout: 60_000 },
  use: { launchOptions: { ...example.use?.launchOptions, args } },
};
