// types/index.d.ts documents all of this.
"use strict";

const { Api, SamlspecError } = require("./api.js");
const { startServer } = require("./server.js");

/** @import * as types from "../types/index.js" */
/**
 * @typedef {object} Info
 * @property {string} role
 * @property {string} entity_id
 * @property {string} metadata_url
 * @property {string} certificate
 * @property {[{location: string}]} single_sign_on
 */

/** @type {typeof types.startIdp} */
async function startIdp(args = []) {
  const { api, stop } = await startServer(args);
  try {
    return await open(api, stop);
  } catch (error) {
    await stop();
    throw error;
  }
}

/** @type {typeof types.connectIdp} */
async function connectIdp(url, options) {
  return open(new Api(String(url), only(options, "token").token));
}

/**
 * @param {Api} api
 * @param {() => Promise<unknown>} [release]
 * @returns {Promise<types.Idp>}
 */
async function open(api, release) {
  const info = /** @type {Info | null} */ (await api.call("GET", "info"));
  if (info?.role !== "idp") throw new SamlspecError(`${api.url} is not a samlspec IdP`);
  /** @type {Promise<unknown> | undefined} */
  let released;
  return {
    url: api.url,
    entityId: info.entity_id,
    metadataUrl: info.metadata_url,
    ssoUrl: info.single_sign_on[0].location,
    certificate: info.certificate,

    metadata: () => api.fetch("GET", "metadata"),
    async addSp(settings) {
      await api.call("POST", "partners", settings);
    },
    async addUser(name, settings) {
      await api.call("POST", "users", { ...only(settings, "email", "password", "attributes"), name });
    },
    async nextLogin(user, options) {
      const { defect = null } = only(options, "defect");
      try {
        await api.call("PUT", "next-defect", { id: defect });
        await api.call("PUT", "next-login", { user });
      } catch (error) {
        await api.call("PUT", "next-defect", { id: null });
        throw error;
      }
    },
    async responseTo(request, user, options) {
      // The server would make an unsolicited response, and the app's refusal would prove nothing.
      if (!request) throw new SamlspecError("the request is empty: did the app start a login?");
      return respond(api, { request, user, ...only(options, "defect") });
    },
    async unsolicitedResponse(sp, user, options) {
      const { defect, relayState } = only(options, "defect", "relayState");
      return respond(api, { sp, user, defect, relay_state: relayState });
    },
    async received() {
      const all = /** @type {(types.Message & {direction: string})[]} */ (await api.call("GET", "messages"));
      return all.filter((message) => message.direction === "received");
    },
    async advanceClock(seconds) {
      await api.call("PUT", "clock", { advance_seconds: seconds });
    },
    async setClock(now, options) {
      await api.call("PUT", "clock", { now: now.toISOString(), frozen: only(options, "frozen").frozen ?? false });
    },
    async reset(options) {
      await api.call("POST", "reset", only(options, "keep"));
    },
    async newTenant(settings = {}) {
      // A container does not know the port at which it is reached.
      const wanted = { base_url: api.url, settings };
      const { name, url } = /** @type {{name: string, url: string}} */ (await api.call("POST", "tenants", wanted));
      return open(api.at(url), () => api.call("DELETE", `tenants?name=${encodeURIComponent(name)}`));
    },
    async close() {
      await (released ??= release?.());
    },
  };
}

/**
 * @param {Api} api
 * @param {object} wanted
 * @returns {Promise<types.SamlResponse>}
 */
async function respond(api, wanted) {
  const made = /** @type {{acs_url: string, saml_response: string, relay_state: string | null}} */ (
    await api.call("POST", "responses", wanted)
  );
  const relayState = made.relay_state === null ? {} : { RelayState: made.relay_state };
  return { acsUrl: made.acs_url, form: { SAMLResponse: made.saml_response, ...relayState } };
}

/**
 * Refuses an option that is misspelt, or a defect with no braces: the test would get a valid login.
 * @template {object} T
 * @param {T | undefined} options
 * @param {(keyof T & string)[]} names
 * @returns {Partial<T>}
 */
function only(options, ...names) {
  if (options === undefined) return {};
  if (typeof options === "object" && Object.keys(options).every((key) => names.some((name) => name === key))) {
    return options;
  }
  throw new TypeError(`the options are { ${names.join(", ")} }`);
}

module.exports = { SamlspecError, connectIdp, startIdp };
