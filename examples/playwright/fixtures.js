import { spawn } from "node:child_process";
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";

import { test as base } from "samlspec/playwright";

export { expect } from "samlspec/playwright";

export const test = base.extend({
  // Starts the app, configured to trust this test's IdP, and registers the app there.
  baseURL: async ({ samlIdp }, use, testInfo) => {
    const metadata = testInfo.outputPath("idp.xml");
    writeFileSync(metadata, await samlIdp.metadata());
    const env = { ...process.env, IDP_METADATA: metadata, LISTEN_HOST: "127.0.0.1", LISTEN_PORT: "0" };
    const script = fileURLToPath(new URL("app.js", import.meta.url));
    const app = spawn(process.execPath, [script], { env, cwd: testInfo.outputDir, stdio: ["ignore", "pipe", "inherit"] });
    try {
      const url = String(await once(app.stdout, "data")).replace("Serving on", "").trim();
      await samlIdp.addSp({ metadata: `${url}/metadata` });
      await use(url);
    } finally {
      app.kill();
    }
  },
});
