// A public body's service provider for SPID, on passport-spid. It adds no check of its own to a
// response. It adds what the library leaves to the application: SPID's form of the logout
// messages, an opaque RelayState, and a page for each of the IdP's error codes.

import { randomBytes } from "node:crypto";
import { readFileSync } from "node:fs";

import { SamlStatusError } from "@node-saml/node-saml";
import express from "express";
import { SpidStrategy } from "passport-spid";
import { SpidSAML } from "passport-spid/dist/saml.js";

/** @import { Profile } from "@node-saml/node-saml" */
/** @import { NextFunction, Request, Response } from "express" */
/** @import { Binding, RacComparison, SpidConfig, SpidLevel } from "passport-spid/dist/types.js" */

const BASE_URL = process.env.BASE_URL ?? "";
const ENTITY_ID = `${BASE_URL}/metadata`;
// Cookies ignore the port, so each peer on one host needs a name of its own.
const COOKIE = "spid_passport_session";
const HOME = "/whoami";
const ANOMALIES = new Map([
  ["19", "Hai inserito troppe volte credenziali errate."],
  ["20", "Le tue credenziali non hanno il livello che questo servizio richiede."],
  ["21", "Il tempo per l'autenticazione è scaduto."],
  ["22", "Hai negato il consenso all'invio dei tuoi dati."],
  ["23", "La tua identità è sospesa o revocata, oppure le credenziali sono bloccate."],
  ["25", "Hai annullato l'autenticazione."],
  ["30", "Questo servizio richiede un altro tipo di identità digitale."],
]);

/** A SAML message was turned down, for the reason that is its cause. */
class RefusedError extends Error {}

/** The library gives SPID's Issuer only to an AuthnRequest. */
class Saml extends SpidSAML {
  /**
   * @param {Profile} user
   * @returns {Promise<string>}
   */
  async _generateLogoutRequest(user) {
    return qualifyIssuer(await super._generateLogoutRequest(user));
  }

  /**
   * @param {Profile} request
   * @param {boolean} success
   * @returns {string}
   */
  _generateLogoutResponse(request, success) {
    return qualifyIssuer(super._generateLogoutResponse(request, success));
  }
}

/** @type {SpidConfig} */
const config = {
  saml: {
    authnRequestBinding: /** @type {Binding} */ (process.env.BINDING ?? "HTTP-Redirect"),
    racComparison: /** @type {RacComparison} */ (process.env.COMPARISON ?? "minimum"),
    attributeConsumingServiceIndex: "0",
    signatureAlgorithm: "sha256",
    digestAlgorithm: "sha256",
    callbackUrl: `${BASE_URL}/acs`,
    logoutCallbackUrl: `${BASE_URL}/slo`,
    privateKey: readFileSync("sp.key", "utf8"),
    audience: ENTITY_ID,
    rejectReplayedAssertions: true,
    additionalParams: {},
  },
  spid: {
    IDPRegistryMetadata: readFileSync("/config/idp-metadata.xml", "utf8"),
    getIDPEntityIdFromRequest: () => "",
    authnContext: /** @type {SpidLevel} */ (Number(process.env.LEVEL ?? 2)),
    serviceProvider: {
      type: "public",
      entityId: ENTITY_ID,
      certificate: readFileSync("sp.crt", "utf8"),
      acs: [{ name: "Servizi", attributes: ["fiscalNumber", "name", "familyName", "email"] }],
      organization: {
        it: { name: "Comune di Prova", displayName: "Prova", url: "https://comune.example/" },
      },
      contactPerson: { IPACode: "c_x000", email: "spid@comune.example", telephone: "+390600000000" },
    },
  },
  cache: new Map(),
};
// Passport would only pass requests on to the object that is made here, and it has just one IdP.
const unused = () => undefined;
const strategy = new SpidStrategy(config, unused, unused);
const options = await strategy._getSpidSamlOptions(express.request);
const saml = new Saml(options, config);
const metadata = await strategy.generateSpidServiceProviderMetadata();

/** @type {Map<string, Profile>} */
const sessions = new Map();
/** @type {Map<string, string>} the page that each RelayState stands for */
const pages = new Map();

const app = express();
app.use(express.urlencoded({ extended: false }));

app.get("/metadata", (_req, res) => {
  res.type("application/samlmetadata+xml").send(metadata);
});

app.get("/login", async (_req, res) => {
  await startLogin(res, HOME);
});

app.get("/private/{*page}", async (req, res) => {
  const user = sessions.get(sessionToken(req));
  if (user) res.json({ page: req.path, ...describe(user) });
  else await startLogin(res, req.originalUrl);
});

app.get("/whoami", (req, res) => {
  const user = sessions.get(sessionToken(req));
  res.json(user ? describe(user) : { user: null });
});

app.post("/acs", async (req, res) => {
  const fields = formFields(req);
  const { profile } = await validated(saml.validatePostResponseAsync(fields));
  if (!profile) throw new RefusedError("The response names no user");

  // A new cookie, so that one planted before the login is worthless.
  sessions.delete(sessionToken(req));
  const token = randomToken();
  sessions.set(token, profile);
  res.cookie(COOKIE, token, { httpOnly: true, secure: BASE_URL.startsWith("https:") });
  res.redirect(303, BASE_URL + (pages.get(fields.RelayState ?? "") ?? HOME));
});

app.get("/logout", async (req, res) => {
  const user = sessions.get(sessionToken(req));
  sessions.delete(sessionToken(req));
  // Above level 1 the IdP keeps no session, and sends no index.
  if (user?.sessionIndex) res.redirect(await saml.getLogoutUrlAsync(user, randomToken(), {}));
  else res.type("text").send("Sessione chiusa");
});

app.post("/slo", async (req, res) => {
  const fields = formFields(req);
  if (!fields.SAMLRequest) {
    await validated(saml.validatePostResponseAsync(fields));
    res.type("text").send("Sessione chiusa");
    return;
  }
  const { profile: request } = await validated(saml.validatePostRequestAsync(fields));
  for (const [token, user] of sessions) {
    const sameSession = !request.sessionIndex || request.sessionIndex === user.sessionIndex;
    if (user.nameID === request.nameID && sameSession) sessions.delete(token);
  }
  res.redirect(await saml.getLogoutResponseUrlAsync(request, fields.RelayState ?? "", {}, true));
});

app.use(answerRefusal);
app.listen(8000, "0.0.0.0", (error) => {
  if (error) throw error;
  console.log("Serving on http://0.0.0.0:8000");
});
// As process 1, Node ignores these unless it handles them.
for (const signal of ["SIGINT", "SIGTERM"]) process.on(signal, () => process.exit());

/**
 * @param {Response} res
 * @param {string} page
 * @returns {Promise<void>}
 */
async function startLogin(res, page) {
  const relayState = randomToken();
  pages.set(relayState, page);
  if (options.authnRequestBinding === "HTTP-POST") res.send(await saml.getAuthorizeFormAsync(relayState));
  else res.redirect(await saml.getAuthorizeUrlAsync(relayState, {}));
}

/**
 * @param {string} xml
 * @returns {string}
 */
function qualifyIssuer(xml) {
  const format = "urn:oasis:names:tc:SAML:2.0:nameid-format:entity";
  return xml.replace("<saml:Issuer", `$& Format="${format}" NameQualifier="${ENTITY_ID}"`);
}

/**
 * The library meets a missing element with a TypeError, so any error counts as a refusal.
 * @template T
 * @param {Promise<T>} validation
 * @returns {Promise<T>}
 */
async function validated(validation) {
  try {
    return await validation;
  } catch (error) {
    throw new RefusedError(String(error), { cause: error });
  }
}

/**
 * @param {unknown} error
 * @param {Request} req
 * @param {Response} res
 * @param {NextFunction} next
 * @returns {void}
 */
function answerRefusal(error, req, res, next) {
  if (error instanceof RefusedError) {
    console.log(`refused at ${req.path}: ${error.message}`);
    const status = error.cause instanceof SamlStatusError ? error.cause.message : "";
    const code = /ErrorCode nr(\d+)/.exec(status)?.[1] ?? "";
    res.status(403).send(errorPage(code));
  } else {
    next(error);
  }
}

/**
 * @param {string} code the IdP's error code, if it sent one
 * @returns {string}
 */
function errorPage(code) {
  const reason = ANOMALIES.get(code) ?? "Non è stato possibile verificare la tua identità.";
  return `<!doctype html><html lang="it"><title>Accesso non riuscito</title><p>${reason}</p></html>`;
}

/**
 * The NameID is transient, so the fiscal number names the user.
 * @param {Profile} user
 * @returns {{user: unknown, attributes: unknown}}
 */
function describe(user) {
  return { user: user.fiscalNumber ?? "", attributes: user.attributes ?? {} };
}

/**
 * @param {Request} req
 * @returns {Record<string, string>}
 */
function formFields(req) {
  /** @type {unknown} */
  const body = req.body;
  return /** @type {Record<string, string>} */ (body ?? {});
}

/**
 * @param {Request} req
 * @returns {string} empty without a cookie
 */
function sessionToken(req) {
  return new RegExp(`(?:^|; *)${COOKIE}=([^;]*)`).exec(req.headers.cookie ?? "")?.[1] ?? "";
}

/** @returns {string} */
function randomToken() {
  return randomBytes(24).toString("hex");
}
