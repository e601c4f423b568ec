"use strict";

const { existsSync, readdirSync } = require("node:fs");
const path = require("node:path");

const { SamlspecError } = require("./api.js");

/** scripts/package fills it, with a folder for each platform. */
const FOLDER = path.join(__dirname, "..", "bin");

/** @returns {string} the path of the binary for this machine */
function binary() {
  const platform = `${process.platform}-${process.arch}`;
  const file = path.join(FOLDER, platform, process.platform === "win32" ? "samlspec.exe" : "samlspec");
  if (existsSync(file)) return file;
  const others = existsSync(FOLDER) ? readdirSync(FOLDER).join(", ") : "none";
  throw new SamlspecError(
    `this samlspec package has no binary for ${platform} (it has: ${others}). ` +
      "Build a package on this machine, with scripts/package in a checkout of samlspec.",
  );
}

module.exports = { binary };
