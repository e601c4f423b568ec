// Calls to the control API.
"use strict";

const http = require("node:http");
const https = require("node:https");
const { text } = require("node:stream/consumers");

const TIMEOUT_MS = 120_000;

class SamlspecError extends Error {
  /**
   * @param {string} message
   * @param {number} [status]
   */
  constructor(message, status) {
    super(message);
    this.name = "SamlspecError";
    this.status = status;
  }
}

/** One mock's routes. */
class Api {
  #token;

  /**
   * @param {string} url
   * @param {string | undefined} token
   */
  constructor(url, token) {
    if (!/^https?:\/\/[^/]/i.test(url)) throw new SamlspecError(`"${url}" is not an http or https URL`);
    this.url = url.endsWith("/") ? url : `${url}/`;
    this.#token = token;
  }

  /**
   * @param {string} url of a tenant on the same server
   * @returns {Api}
   */
  at(url) {
    return new Api(url, this.#token);
  }

  /**
   * @param {string} method
   * @param {string} path
   * @param {object} [body]
   * @returns {Promise<unknown>}
   */
  async call(method, path, body) {
    const answer = await this.fetch(method, `api/${path}`, body);
    const value = answer ? parse(answer) : null;
    if (value === undefined) throw new SamlspecError(`${this.url} is not samlspec: its answer is not JSON`);
    return value;
  }

  /**
   * @param {string} method
   * @param {string} path
   * @param {object} [body]
   * @returns {Promise<string>}
   */
  async fetch(method, path, body) {
    const payload = body && JSON.stringify(body);
    let status, answer;
    try {
      const response = await this.#send(method, new URL(this.url + path), payload);
      [status, answer] = [response.statusCode ?? 0, await text(response)];
    } catch (cause) {
      throw new SamlspecError(`cannot reach samlspec at ${this.url}: ${String(cause)}`);
    }
    if (status < 300) return answer;
    const problem = /** @type {{error?: string} | null | undefined} */ (parse(answer));
    throw new SamlspecError(problem?.error ?? `${method} ${this.url}${path} has the status ${String(status)}`, status);
  }

  /**
   * @param {string} method
   * @param {URL} url
   * @param {string | undefined} payload
   * @returns {Promise<http.IncomingMessage>}
   */
  #send(method, url, payload) {
    const client = url.protocol === "https:" ? https : http;
    const headers = this.#token ? { Authorization: `Bearer ${this.#token}` } : {};
    // The global agent and fetch can be set to go through HTTP_PROXY.
    const options = { method, headers, agent: new client.Agent(), timeout: TIMEOUT_MS };
    return new Promise((resolve, reject) => {
      const request = client.request(url, options, resolve).on("error", reject);
      request.on("timeout", () => request.destroy(new Error("it does not answer"))).end(payload);
    });
  }
}

/**
 * @param {string} json
 * @returns {unknown} undefined if it is not JSON
 */
function parse(json) {
  try {
    return JSON.parse(json);
  } catch {
    return undefined;
  }
}

module.exports = { Api, SamlspecError, parse };
