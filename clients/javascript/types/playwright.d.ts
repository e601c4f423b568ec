import type {
  PlaywrightTestArgs,
  PlaywrightTestOptions,
  PlaywrightWorkerArgs,
  PlaywrightWorkerOptions,
  TestType,
} from "@playwright/test";

import type { Idp } from "./index.js";

export { expect } from "@playwright/test";

/** Playwright's `test`, with two more fixtures. */
export const test: TestType<
  PlaywrightTestArgs &
    PlaywrightTestOptions & {
      /** A mock IdP for this test alone. */
      samlIdp: Idp;
    },
  PlaywrightWorkerArgs &
    PlaywrightWorkerOptions & {
      /** One mock IdP for the worker. Before each test it is reset, but keeps the registered apps. */
      sharedSamlIdp: Idp;
    }
>;
