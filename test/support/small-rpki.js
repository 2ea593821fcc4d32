import { createWorld } from "./world.js";

/** One CA with a payload of each type for AS64496, and a revoked ROA for AS64497. */
export async function smallRpki(options) {
  const world = await createWorld(options);
  const resources = ["192.0.2.0/24", "198.51.100.0/24", "AS64496-64511"];
  const ca = await world.ta.child("ca", { resources });
  const roa = await ca.roa("good.roa", 64496, ["192.0.2.0/24"]);
  const revoked = await ca.roa("revoked.roa", 64497, ["198.51.100.0/24"]);
  ca.revoke(revoked);
  await ca.aspa("a.asa", 64496, [64500]);
  await ca.router("r.cer", 64496);
  const fc = await ca.fc("a.for", 64496, [{ previousASes: [0], nexthopASes: [64500] }]);
  return { world, ca, roa, revoked, fc, written: await world.write() };
}
