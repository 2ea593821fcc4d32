/** What a verdict needs beside the path: who received the route, and from what kind of neighbour. */
import type { Role } from "../verify/route.js";
import { element } from "./dom.js";
import { selectField, textField } from "./forms.js";

const roles: Record<Role, string> = {
  customer: "customer",
  peer: "peer",
  provider: "provider",
  "route-server": "route server",
  "rs-client": "route server's client",
  "mutual-transit": "mutual transit",
};

export const sessionFields = ["local", "role", "at", "fc", "bgpsec"] as const;

export type RouteFields = Partial<
  Record<"prefix" | "path" | (typeof sessionFields)[number], string>
>;

/** The API's name for each field, with which its complaints start. */
export const memberNames = {
  prefix: "prefix",
  path: "asPath",
  local: "localAs",
  role: "neighborRole",
  at: "at",
  fc: "fcAttribute",
  bgpsec: "bgpsecAttribute",
} as const;

interface Extras {
  faults?: RouteFields;
  /** In place of the box for the path. */
  pathField?: HTMLElement;
}

export function routeForm(
  fields: RouteFields,
  { faults = {}, pathField }: Extras = {},
): HTMLElement {
  const input = (name: keyof RouteFields, label: string, placeholder = "optional"): HTMLElement => {
    const required = name === "path" ? "required" : undefined;
    return textField(label, { name, placeholder, value: fields[name], required }, faults[name]);
  };
  return element(
    "form",
    { class: "route-form", id: "route-form" },
    pathField,
    input("prefix", "Prefix"),
    !pathField && input("path", "AS path, neighbour first", "as the router shows it"),
    input("local", "Your AS"),
    selectField(
      "The neighbour is your",
      { name: "role" },
      { "": "not given", ...roles },
      fields.role,
    ),
    input("fc", "FC path attribute, in hex"),
    input("bgpsec", "BGPsec_PATH attribute, in hex"),
    input("at", "At an earlier time, in UTC", "YYYY-MM-DDThh:mmZ"),
    element("button", { class: "primary", type: "submit" }, "Verify"),
  );
}
