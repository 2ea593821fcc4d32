import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import { Budget } from "#pathlet/budget/budget";
import { charge, duplicateKeyHasGone, refund } from "#pathlet/budget/expenses";
import { Account } from "#pathlet/fetch/schedule/account";
import { FetchQueue } from "#pathlet/fetch/schedule/queue";
import { budgets } from "#pathlet/limits";

function registry() {
  const ta = new Budget("ta", new Budget());
  return { ta, online: new Budget("online", ta) };
}

test("whatever one subtree spends, every CA outside it still has room", () => {
  const tree = fc.array(fc.nat(), { minLength: 2, maxLength: 20 });
  const spending = fc.array(fc.tuple(fc.nat(), fc.double({ min: 0, max: 1, noNaN: true })), {
    maxLength: 60,
  });
  const property = fc.property(
    tree,
    fc.nat(),
    spending,
    fc.constantFrom("repositories", "decodedExcess"),
    (parents, chosen, steps, resource) => {
      const cas = [registry().online];
      for (const n of parents) {
        const candidates = cas.filter(({ depth }) => depth < 6);
        cas.push(new Budget(`ca${cas.length}`, candidates[n % candidates.length], true));
      }
      const rogue = cas[1 + (chosen % parents.length)];
      const isBelow = (ca) => ca === rogue || (ca.parent !== undefined && isBelow(ca.parent));
      const subtree = cas.filter(isBelow);
      let spent = 0;
      for (const [n, share] of [...steps, [0, 1]]) {
        const ca = subtree[n % subtree.length];
        const amount = share * Math.max(0, ca.room(resource));
        ca.spend(resource, amount);
        spent += amount;
      }
      assert.ok(spent <= budgets[resource].delegated * 1.000001);
      assert.ok(rogue.describeLimit(resource).startsWith(`${rogue.owner} and the CAs below it`));
      for (const other of cas.filter((ca) => !isBelow(ca)))
        assert.ok(other.room(resource) >= budgets[resource].least);
    },
  );
  fc.assert(property, { seed: 6480 });
});

test("a repository is paid for by a CA that has room, whoever named it first", () => {
  const { online } = registry();
  const [rogue, owner] = [new Budget("rogue", online, true), new Budget("owner", online, true)];
  rogue.spend("fetchedExcess", rogue.room("fetchedExcess"));
  const account = new Account(rogue, { bytes: 0, excess: 0 });
  account.chargeUpdate({ bytes: 1e9, excess: 0 });
  const update = { bytes: 1e9, excess: 1e6 };
  assert.throws(
    () => account.chargeUpdate(update),
    /^BudgetError: no CA that names it has room for what it sends: rogue and the CAs below it are at their limit of 48000000 bytes/,
  );
  account.addSponsor(owner);
  account.chargeUpdate(update);
  assert.deepEqual([owner.room("fetchedExcess"), rogue.room("fetchedBytes")], [47e6, 8e9]);
  account.close();
  assert.deepEqual([owner.room("fetchedExcess"), owner.room("repositories")], [48e6, 1000]);
});

test("fetches that never end hold back only their own CA's, and none that another CA names too", async () => {
  const { online } = registry();
  const [rogue, owner] = [new Budget("rogue", online, true), new Budget("owner", online, true)];
  const queue = new FetchQueue();
  const accountOf = (budget) => new Account(budget, { bytes: 0, excess: 0 });
  let started = 0;
  for (let i = 0; i < 50; i++)
    queue.run(accountOf(rogue), "rsyncRuns", () => new Promise(() => started++));
  const shared = accountOf(rogue);
  const sharedFetch = queue.run(shared, "rsyncRuns", async () => "shared");
  assert.deepEqual(
    [await queue.run(accountOf(owner), "rsyncRuns", async () => "own"), started],
    ["own", 4],
  );
  shared.addSponsor(owner);
  queue.reconsider();
  assert.equal(await sharedFetch, "shared");
});

test("one CA earns under a key in a delegated subtree and two in a registry, and a successor takes over", () => {
  const { online } = registry();
  const top = new Budget("top", online, true);
  for (const [parent, allowed] of [
    [top, 1],
    [online, 2],
  ]) {
    const bill = { cost: 0, earned: 4096, memory: 0 };
    const charges = Array.from({ length: 3 }, () => charge(new Budget("ca", parent), "key", bill));
    assert.equal(charges.filter(({ excess }) => excess < 0).length, allowed);
    const [first, , last] = charges;
    assert.equal(duplicateKeyHasGone(last), false);
    refund(first);
    assert.equal(duplicateKeyHasGone(last), true);
  }
});
