// Calls that a strict TypeScript project makes. scripts/lint-clients checks them, and nothing runs them.

import type { Idp } from "samlspec";

interface App {
  entity_id: string;
  acs: string;
}

export async function logIn(idp: Idp, app: App, defect: string | undefined): Promise<boolean> {
  await idp.addSp(app);
  await idp.addSp({ ...app, name_id_format: "transient" });
  // @ts-expect-error The ACS URL is missing.
  await idp.addSp({ entity_id: app.entity_id });
  await idp.nextLogin("alice", { defect });
  return (await idp.received()).every((message) => message.protection === "trusted");
}
