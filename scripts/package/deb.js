import { renameSync } from "node:fs";
import { join } from "node:path";
import { copyFromCheckout, documents, manifest, put, readText, root, run } from "./build-steps.js";
import { fillPrefix } from "./prefix.js";

const debian = join(import.meta.dirname, "debian");
const CONFIG = "/etc/pathlet/pathlet.toml";

/** As for Debian's own tools, whoever builds it can give a name and an address. */
const { DEBFULLNAME = "The Pathlet project", DEBEMAIL = "pathlet@example.invalid" } = process.env;
const maintainer = `${DEBFULLNAME} <${DEBEMAIL}>`;

/** The versions of Debian's libraries that these binaries need, which depend on where they were built. */
function libraryDependencies(work, binaries) {
  put(join(work, "debian/control"), "");
  const answer = run("dpkg-shlibdeps", ["-O", ...binaries], { cwd: work });
  return answer.trim().replace("shlibs:Depends=", "");
}

function control(folder, work) {
  const program = join(folder, "usr/lib/pathlet");
  const binaries = ["node", "node_modules/better-sqlite3/build/Release/better_sqlite3.node"];
  return `Package: pathlet
Version: ${manifest.version}
Architecture: amd64
Maintainer: ${maintainer}
Installed-Size: ${Number.parseInt(run("du", ["-sk", "--apparent-size", folder]), 10)}
Depends: adduser, ${libraryDependencies(
    work,
    binaries.map((it) => join(program, it)),
  )}
Recommends: rsync
Section: net
Priority: optional
Description: RPKI validating cache that explains itself
 Pathlet fetches the RPKI, validates ROAs, ASPAs, router certificates and
 Forwarding Commitments, and serves the result to routers over RTR. Its web
 page and API say what changed, why, and which routes that affects.
`;
}

function addDocuments(folder) {
  const docs = join(folder, "usr/share/doc/pathlet");
  const thirdParty = join(folder, "usr/lib/pathlet/THIRD-PARTY-LICENSES");
  copyFromCheckout(documents, docs);
  const bundled =
    "Node.js and the libraries in this package are under the licences in THIRD-PARTY-LICENSES.";
  put(join(docs, "copyright"), `${readText(root, "LICENSE")}\n${bundled}\n`);
  renameSync(thirdParty, join(docs, "THIRD-PARTY-LICENSES"));
  const date = new Date().toUTCString().replace("GMT", "+0000");
  const entry = `pathlet (${manifest.version}) stable; urgency=medium\n\n  * Release ${manifest.version}.\n\n -- ${maintainer}  ${date}\n`;
  put(join(docs, "changelog"), entry);
  run("gzip", ["-9n", join(docs, "changelog"), join(folder, "usr/share/man/man1/pathlet.1")]);
}

export async function writeDeb(program, work, output) {
  const folder = join(work, "deb");
  await fillPrefix(join(folder, "usr"), program);
  addDocuments(folder);
  // Not by way of the PATH, where an install by npm would come first.
  const unit = readText(root, "deploy/pathlet.service")
    .replace(/^# env finds.*\n/m, "")
    .replaceAll("/usr/bin/env pathlet", "/usr/bin/pathlet");
  put(join(folder, "lib/systemd/system/pathlet.service"), unit);
  put(join(folder, CONFIG), readText(root, "deploy/pathlet.toml"));
  put(join(folder, "usr/share/lintian/overrides/pathlet"), readText(debian, "lintian-overrides"));
  run("chmod", ["-R", "go=u,go-w", folder]);

  const sums = run("find", ["lib", "usr", "-type", "f", "-exec", "md5sum", "{}", "+"], {
    cwd: folder,
  });
  put(join(folder, "DEBIAN/control"), control(folder, work));
  put(join(folder, "DEBIAN/md5sums"), sums);
  put(join(folder, "DEBIAN/conffiles"), `${CONFIG}\n`);
  for (const script of ["postinst", "prerm", "postrm"])
    put(join(folder, "DEBIAN", script), readText(debian, script), 0o755);
  const file = join(output, `pathlet_${manifest.version}_amd64.deb`);
  run("dpkg-deb", ["--build", "--root-owner-group", "-Zxz", "-z1", folder, file]);
  return file;
}
