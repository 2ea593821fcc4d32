import { createWorld } from "./world.js";

/** A published world with an object of each type, and resources in each form. */
export async function specimenWorld() {
  const world = await createWorld();
  const resources = [
    "10.0.0.0/8",
    "192.0.2.1-192.0.2.9",
    "2001:db8::/32",
    "3fff::1-3fff::6",
    "AS1-9",
    "AS4294967295",
  ];
  const ca = await world.ta.child("ca", {
    resources,
    notify: "https://rrdp.test/notification.xml",
  });
  const heir = await ca.child("heir", { notAfter: Date.UTC(2051, 0) / 1000, serial: 2n ** 158n });
  ca.revoke(
    await ca.roa("a.roa", 4294967295, ["10.0.0.0/9-32", "10.200.0.0/16", "2001:db8:1::/48-64"]),
  );
  await ca.aspa("a.asa", 1, [2, 4200000000]);
  await ca.router("r.cer", ["AS1-3", "AS7"]);
  await heir.fc("a.for", 2, [
    { previousASes: [0], nexthopASes: [5, 3] },
    { previousASes: [7, 8], nexthopASes: [4294967295], originASes: [9] },
  ]);
  await world.publish();
  return world;
}
