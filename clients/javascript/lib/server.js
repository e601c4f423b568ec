"use strict";

const { spawn } = require("node:child_process");
const events = require("node:events");
const { createInterface } = require("node:readline");

const { Api, SamlspecError, parse } = require("./api.js");
const { binary } = require("./binary.js");

/** @import { Socket } from "node:net" */

const SERVE = ["serve", "idp", "--ephemeral", "--json", "--stop-on-eof", "--quiet"];

/**
 * Runs `samlspec serve idp`. It stops when its standard input closes, and so with this process.
 * @param {readonly string[]} args
 * @returns {Promise<{api: Api, stop: () => Promise<void>}>}
 */
async function startServer(args) {
  if (typeof args === "string") throw new TypeError("give the arguments as an array");
  const listen = args.some((word) => /^--listen(=|$)/.test(word)) ? [] : ["--listen=127.0.0.1:0"];
  // Detached, since after Ctrl-C fixtures still need the server while they are torn down.
  const child = spawn(binary(), [...SERVE, ...listen, ...args], { detached: process.platform !== "win32" });
  const handles = [child, .../** @type {Socket[]} */ (child.stdio.slice(0, 3))];
  let errors = "";
  child.stderr.setEncoding("utf8").on("data", (/** @type {string} */ part) => (errors += part));
  const ended = events.once(child, "close").then(
    () => errors.trim() || `it ended with ${String(child.exitCode ?? child.signalCode)}`,
    String,
  );

  async function stop() {
    for (const handle of handles) handle.ref();
    child.stdin.destroy();
    await ended;
  }

  const firstLine = events.once(createInterface(child.stdout), "line").then(([line]) => parse(String(line)));
  const info = /** @type {{url: string, token?: string} | string | undefined} */ (await Promise.race([firstLine, ended]));
  if (typeof info !== "object") {
    await stop();
    throw new SamlspecError(`samlspec did not start: ${await ended}`);
  }
  // A server that nobody closes must not keep the tests from ending.
  for (const handle of handles) handle.unref();
  return { api: new Api(info.url, info.token ?? process.env.SAMLSPEC_TOKEN), stop };
}

module.exports = { startServer };
