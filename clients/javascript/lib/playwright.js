// types/playwright.d.ts documents the fixtures.
"use strict";

const { expect, test: base } = require("@playwright/test");

const { startIdp } = require("./index.js");

/** @import { Fixtures } from "@playwright/test" */
/** @import { Idp } from "../types/index.js" */

/** @type {Fixtures<{samlIdp: Idp, _samlspecReset: undefined}, {sharedSamlIdp: Idp, _samlspecServer: Idp}>} */
const fixtures = {
  _samlspecServer: [
    // eslint-disable-next-line no-empty-pattern -- Playwright reads a fixture's needs from this pattern.
    async ({}, use) => {
      const idp = await startIdp();
      await use(idp);
      await idp.close();
    },
    { scope: "worker" },
  ],
  samlIdp: async ({ _samlspecServer }, use) => {
    const idp = await _samlspecServer.newTenant();
    await use(idp);
    await idp.close();
  },
  sharedSamlIdp: [({ _samlspecServer }, use) => use(_samlspecServer), { scope: "worker" }],
  // Apart from sharedSamlIdp, so that it also resets one that a project overrides.
  _samlspecReset: [
    async ({ sharedSamlIdp }, use) => {
      await sharedSamlIdp.reset({ keep: ["partners"] });
      await use(undefined);
    },
    { auto: true },
  ],
};

/** @type {typeof import("../types/playwright.js").test} */
const test = base.extend(fixtures);

module.exports = { expect, test };
