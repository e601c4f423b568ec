// Puts @node-saml/node-saml under samlspec: one JSON line in, one out. See ../README.md.
// It is set up as the library's README advises, and adds no check of its own.

import { createInterface } from "node:readline";

import { SAML, ValidateInResponseTo } from "@node-saml/node-saml";

/**
 * @typedef {{entity_id: string, sso_url: string, certificates: string[]}} Idp
 * @typedef {{entity_id: string, acs_url: string, key: string, certificate: string}} Sp
 * @typedef {{id: number, now: string} & (
 *   | {op: "setup", idp: Idp, sp: Sp}
 *   | {op: "login"}
 *   | {op: "remember", request_id: string}
 *   | {op: "consume", saml_response: string}
 * )} Line
 */

// The library has no clock to set, and calls `new Date()`.
let now = Date.now();
globalThis.Date = new Proxy(Date, {
  construct: (RealDate, /** @type {[] | [string]} */ args) =>
    args.length === 0 ? new RealDate(now) : new RealDate(...args),
});

/** @type {SAML} */
let saml;

/** @type {(idp: Idp, sp: Sp) => object} */
function setup(idp, sp) {
  // By default both the response and the assertion must be signed, and no clock skew is allowed.
  saml = new SAML({
    issuer: sp.entity_id,
    callbackUrl: sp.acs_url,
    idpIssuer: idp.entity_id,
    idpCert: idp.certificates,
    entryPoint: idp.sso_url,
    validateInResponseTo: ValidateInResponseTo.always,
    rejectReplayedAssertions: true,
    privateKey: sp.key,
    publicCert: sp.certificate,
    decryptionPvk: sp.key,
    signatureAlgorithm: "sha256",
    digestAlgorithm: "sha256",
  });
  const metadata = saml.generateServiceProviderMetadata(sp.certificate, sp.certificate);
  return { protocol: 1, metadata };
}

/** @type {(SAMLResponse: string) => Promise<object>} */
async function consume(SAMLResponse) {
  try {
    const { profile } = await saml.validatePostResponseAsync({ SAMLResponse });
    if (!profile) return { refused: "The response names no user" };
    const attributes = Object.entries(profile.attributes ?? {}).map(
      ([name, values]) => /** @type {const} */ ([name, [values].flat().map(text)]),
    );
    // Despite its type, nameID is missing when the assertion has none.
    return { user: profile.nameID || "", attributes: Object.fromEntries(attributes) };
  } catch (error) {
    if (!(error instanceof Error) || isCrash(error)) throw error;
    return { refused: error.message };
  }
}

/** @type {(value: unknown) => string} An empty value is undefined, and one with children an object. */
const text = (value = "") => (typeof value === "string" ? value : JSON.stringify(value));

/** @type {(error: Error) => boolean} The library refuses with a plain Error, and one TypeError. */
const isCrash = (error) =>
  error.message !== "signature reference uri not found" &&
  [TypeError, RangeError, ReferenceError].some((kind) => error instanceof kind);

/** @type {(line: Line) => Promise<object>} */
async function answer(line) {
  now = Date.parse(line.now);
  switch (line.op) {
    case "setup":
      return setup(line.idp, line.sp);
    // The library keeps the requests' IDs itself, in one cache for all browsers.
    case "login":
      return { url: await saml.getAuthorizeUrlAsync("/", {}) };
    case "remember":
      await saml.cacheProvider.saveAsync(line.request_id, line.now);
      return {};
    case "consume":
      return consume(line.saml_response);
    default:
      throw new Error("unknown op");
  }
}

/** @type {(json: string) => Line} */
const parse = JSON.parse;
for await (const json of createInterface({ input: process.stdin })) {
  const line = parse(json);
  const reply = await answer(line).catch((/** @type {unknown} */ e) => ({ crashed: String(e) }));
  console.log(JSON.stringify({ id: line.id, ...reply }));
}
