import { spawn } from "node:child_process";
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { fileURLToPath } from "node:url";

import { test as base } from "samlspec/playwright";

export { expect } from "samlspec/playwright";

export const test = base.extend({
  // Starts the app, configured to trust this test's IdP, and registers the app there.
  baseURL: async ({ samlIdp }, use, testInfo) => {
    const [port, metadata] = [await freePort(), testInfo.outputPath("idp.xml")];
    writeFileSync(metadata, await samlIdp.metadata());
    const url = `http://127.0.0.1:${port}`;
    const env = { ...process.env, BASE_URL: url, IDP_METADATA: metadata, LISTEN_HOST: "127.0.0.1", LISTEN_PORT: port };
    const script = fileURLToPath(new URL("app.js", import.meta.url));
    const app = spawn(process.execPath, [script], { env, cwd: testInfo.outputDir, stdio: ["ignore", "pipe", "inherit"] });
    try {
      await once(app.stdout, "data");
      await samlIdp.addSp({ metadata: `${url}/metadata` });
      await use(url);
    } finally {
      app.kill();
    }
  },
});

/** @returns {Promise<string>} */
async function freePort() {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = /** @type {import("node:net").AddressInfo} */ (server.address());
  await once(server.close(), "close");
  return String(port);
}
