import { readFileSync } from "node:fs";
import { join } from "node:path";
import { originateRoute, propagateRoute } from "pathlet";

/** The FC path attribute, in hex, of a route from AS64496 through AS64500 of the demo's topology. */
export function signedByLab(lab, prefix, receiver) {
  const key = (name) => readFileSync(join(lab.private, "routers", `${name}.pem`), "utf8");
  const { route } = originateRoute(
    { prefix, localAs: 64496, neighborAs: 64500 },
    key("AS64496-edge"),
  );
  return propagateRoute({ ...route, localAs: 64500, neighborAs: receiver }, key("AS64500-core"))
    .route.fcAttribute;
}
