/** A mock SAML identity provider for your tests. With Playwright, use `samlspec/playwright`. */

/** Starts a server on a free loopback port, with more arguments for `samlspec serve idp`. */
export function startIdp(args?: readonly string[]): Promise<Idp>;

/** Uses a `samlspec serve idp` that is already running. */
export function connectIdp(url: string | URL, options?: { token?: string | undefined }): Promise<Idp>;

/** The server refused a call, or could not be started or reached. */
export class SamlspecError extends Error {
  /** The HTTP status of a refusal. */
  readonly status: number | undefined;
}

/** A mock IdP. Settings and messages have the keys of the control API. */
export interface Idp {
  /** Its overview page, with the control API below it. */
  readonly url: string;
  readonly entityId: string;
  readonly metadataUrl: string;
  readonly ssoUrl: string;
  /** The signing certificate, in PEM. */
  readonly certificate: string;

  /** Its metadata, as XML. */
  metadata(): Promise<string>;
  /** Registers an app. */
  addSp(settings: SpSettings): Promise<void>;
  /** Adds a user. By default the email is NAME@example.org, and the password is the name. */
  addUser(name: string, settings?: UserSettings): Promise<void>;
  /** Has the next login in a browser skip the login page, and be this user's. */
  nextLogin(user: string, options?: LoginOptions): Promise<void>;
  /** Answers the app's request: the URL that it redirects to, or the body that it posts. */
  responseTo(request: string, user: string, options?: LoginOptions): Promise<SamlResponse>;
  /** Makes the response of a login that starts at the IdP, for the app with this entity ID. */
  unsolicitedResponse(
    sp: string,
    user: string,
    options?: LoginOptions & { relayState?: string | undefined },
  ): Promise<SamlResponse>;
  /** What apps have sent to it, oldest first. */
  received(): Promise<Message[]>;
  /** Moves its clock, or with a negative number moves it back. The app's clock stays. */
  advanceClock(seconds: number): Promise<void>;
  /** Sets its clock. */
  setClock(now: Date, options?: { frozen?: boolean }): Promise<void>;
  /** Undoes all since its start, except for what `keep` names. Its keys and URLs stay. */
  reset(options?: { keep?: readonly ("partners" | "users")[] }): Promise<void>;
  /** Makes another IdP on the same server. The settings are the keys of an `[idp]` table. */
  newTenant(settings?: Record<string, unknown>): Promise<Idp>;
  /** Stops the server that `startIdp` started, or drops the tenant that `newTenant` made. */
  close(): Promise<void>;
}

type SpIdentity = { metadata: string } | { xml: string } | { entity_id: string; acs: string };

/** The URL of an app's metadata, that XML, or its entity ID and ACS URL, with any other keys of a partner. */
export type SpSettings = SpIdentity | (SpIdentity & Record<string, unknown>);

export interface LoginOptions {
  /** The id of a case that sends one response. Without it the login is valid. */
  defect?: string | undefined;
}

export interface UserSettings {
  email?: string;
  password?: string;
  attributes?: Record<string, string | readonly string[]>;
}

/** What a browser would post to the app. */
export interface SamlResponse {
  acsUrl: string;
  form: { SAMLResponse: string; RelayState?: string };
}

/** A message that the IdP received. /api/openapi.json describes the keys. */
export interface Message {
  number: number;
  time: string;
  kind: string;
  xml: string;
  plaintext: string;
  raw: string | null;
  binding: string | null;
  id: string | null;
  issuer: string | null;
  destination: string | null;
  in_response_to: string | null;
  relay_state: string | null;
  name_id: string | null;
  status: string[];
  /** Whether it has a signature, sound or not. */
  signed: boolean;
  /** `trusted` if its signature verifies with the app's registered key. */
  protection: "trusted" | "valid" | "unchecked" | "unsigned" | "broken" | "wrapped";
  acs_url: string | null;
  force_authn: boolean | null;
  is_passive: boolean | null;
  name_id_format: string | null;
  refusal: string | null;
  findings: Record<string, unknown>[];
}
