#!/usr/bin/env node
// Runs the binary, and ends as it does.
"use strict";

const { spawn } = require("node:child_process");
const { constants } = require("node:os");

const { binary } = require("./binary.js");

/** @type {NodeJS.Signals[]} */
const SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP"];

/**
 * @param {unknown} error
 * @returns {never}
 */
function fail(error) {
  console.error(`error: ${error instanceof Error ? error.message : String(error)}`);
  // As samlspec does when it has no verdict.
  process.exit(2);
}

try {
  // The handlers come first, since a signal that ended this process would leave the binary running.
  for (const signal of SIGNALS) {
    // On Windows the console tells the binary itself, and `kill` would end it before it writes its report.
    process.on(signal, () => process.platform === "win32" || child.kill(signal));
  }
  if (process.env.npm_lifecycle_event === "npx" && /^\W?samlspec\W?$/.test(process.env.npm_lifecycle_script ?? "")) {
    // npx sends SIGTERM to a shell between it and this process, and Debian's dies of it without passing it on.
    const parent = process.ppid;
    setInterval(() => process.ppid === parent || child.kill("SIGTERM"), 200).unref();
  }
  const child = spawn(binary(), process.argv.slice(2), { stdio: "inherit" }).on("error", fail);
  child.on("exit", (code, signal) => {
    process.exitCode = signal ? 128 + constants.signals[signal] : (code ?? 2);
    if (signal && SIGNALS.includes(signal)) process.removeAllListeners(signal).kill(process.pid, signal);
  });
} catch (error) {
  fail(error);
}
