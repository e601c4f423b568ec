// The command, the server's life and the installed files.

import assert from "node:assert/strict";
import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { existsSync, readFileSync } from "node:fs";
import { createServer } from "node:http";
import { createRequire } from "node:module";
import { connect } from "node:net";
import { test } from "node:test";

import { connectIdp, startIdp } from "samlspec";
import { expect, test as playwrightTest } from "samlspec/playwright";

const COMMAND = "node_modules/.bin/samlspec";
const SERVE = ["serve", "idp", "--ephemeral", "--json", "--listen=127.0.0.1:0"];
const LIMIT = { timeout: 120_000 };

/**
 * Starts a command that prints the IdP's URL. `stopped` is settled once that server has gone.
 * @param {string} command
 * @param {string[]} args
 */
async function serving(command, args) {
  const child = spawn(command, args, { stdio: ["pipe", "pipe", "inherit"] });
  const url = new URL(/http:[^"\s]*/.exec(String(await once(child.stdout, "data")))?.[0] ?? "");
  const socket = connect(Number(url.port), url.hostname).on("error", () => undefined);
  await once(socket.resume(), "connect");
  // The server also closes a connection that stays idle, so a call has to fail too.
  const stopped = new Promise((resolve) => socket.on("close", resolve)).then(() =>
    assert.rejects(connectIdp(url), /cannot reach samlspec/),
  );
  return { child, ended: once(child, "exit"), stopped };
}

await test("the command passes on signals, and ends as the binary does", LIMIT, async () => {
  for (const signal of /** @type {const} */ (["SIGTERM", "SIGINT", "SIGHUP"])) {
    const { child, ended, stopped } = await serving(COMMAND, SERVE);
    child.kill(signal);
    await ended;
    // The binary never handles SIGHUP, and the others only from a moment after it prints its URL.
    assert.ok(child.signalCode === signal || (signal !== "SIGHUP" && child.exitCode === 0), signal);
    await stopped;
  }
  assert.equal(spawnSync(COMMAND, ["--no-such-flag"]).status, 2);
});

await test("the server stops with npx", LIMIT, async () => {
  const { child, stopped } = await serving("npx", ["--offline", "--no", "--", "samlspec", ...SERVE]);
  child.kill("SIGTERM");
  await stopped;
});

await test("the server dies with a killed process", LIMIT, async () => {
  const script = 'require("samlspec").startIdp().then((idp) => console.log(idp.url)); process.stdin.resume()';
  const { child, stopped } = await serving(process.execPath, ["-e", script]);
  child.kill("SIGKILL");
  await stopped;
});

await test("calls ignore a proxy, and a server that nobody closes lets the process end", LIMIT, async () => {
  const proxy = createServer((_request, response) => response.writeHead(502).end()).listen(0, "127.0.0.1");
  await once(proxy.unref(), "listening");
  const { port } = /** @type {import("node:net").AddressInfo} */ (proxy.address());
  const env = { PATH: "", HTTP_PROXY: `http://127.0.0.1:${String(port)}`, NODE_USE_ENV_PROXY: "1" };
  // As global-agent does, on releases of Node that do not read HTTP_PROXY themselves.
  const script = `http.globalAgent.createConnection = () => net.connect(${String(port)}, "127.0.0.1");
    require("samlspec").startIdp().then((idp) => idp.metadata())`;
  assert.deepEqual(await once(spawn(process.execPath, ["-e", script], { env, stdio: "inherit" }), "exit"), [0, null]);
});

await test("close stops the server, whose token is sent", async (context) => {
  process.env.SAMLSPEC_TOKEN = "open-sesame";
  context.after(() => delete process.env.SAMLSPEC_TOKEN);
  const idp = await startIdp(["--listen", "127.0.0.1:0"]);
  const tenant = await idp.newTenant();
  assert.equal((await connectIdp(tenant.url, { token: "open-sesame" })).entityId, tenant.entityId);
  await assert.rejects(connectIdp(idp.url), { status: 401 });
  await idp.close();
  await assert.rejects(idp.metadata(), /cannot reach samlspec/);
});

await test("a failed start has the server's words", async () => {
  await assert.rejects(startIdp(["no-such.toml"]), /did not start.*no-such\.toml/s);
  // @ts-expect-error The brackets are missing.
  await assert.rejects(startIdp("idp.toml"), /as an array/);
});

await test("a platform with no binary is named", () => {
  const pretend = 'data:text/javascript,Object.defineProperty(process, "arch", { value: "mips" })';
  const { status, stderr } = spawnSync(process.execPath, ["--import", pretend, COMMAND], { encoding: "utf8" });
  assert.equal(status, 2);
  assert.match(stderr, new RegExp(`^error: .* no binary for ${process.platform}-mips \\(it has: .*${process.arch}`));
});

await test("the package has its licences and the binary's version, and runs no script", () => {
  for (const file of ["LICENSE-APACHE", "LICENSE-MIT", `bin/${process.platform}-${process.arch}/LICENSE-THIRD-PARTY`]) {
    assert.ok(existsSync(`node_modules/samlspec/${file}`), file);
  }
  const manifest = readFileSync("node_modules/samlspec/package.json", "utf8");
  const version = String(spawnSync(COMMAND, ["--version"]).stdout).trim().replace("samlspec ", "");
  assert.ok(manifest.includes(`"version": "${version}"`));
  assert.doesNotMatch(manifest, /"(scripts|dependencies|optionalDependencies)"/);
});

await test("the type of a message has the keys of one that was received", async () => {
  const idp = await startIdp();
  /** @type {unknown} */
  const answer = await (await fetch(`${idp.url}api/openapi.json`)).json();
  await idp.close();
  const { components } = /** @type {{components: {schemas: {Message: {properties: object}}}}} */ (answer);
  const type = readFileSync("node_modules/samlspec/types/index.d.ts", "utf8").split("interface Message")[1] ?? "";
  const missing = Object.keys(components.schemas.Message.properties).filter((key) => !type.includes(`  ${key}: `));
  assert.deepEqual(missing, ["direction", "user", "defect"]);
});

await test("require gives what import does", () => {
  /** @type {(name: string) => object} */
  const require = createRequire(import.meta.url);
  assert.deepEqual(Object.keys(require("samlspec")), ["SamlspecError", "connectIdp", "startIdp"]);
  assert.deepEqual({ ...require("samlspec/playwright") }, { expect, test: playwrightTest });
});
