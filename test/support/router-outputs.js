/** Routes in the layouts that routers print, each with the routes that it holds. */
const [A, B, V6] = ["192.0.2.0/24", "198.51.100.0/24", "2001:db8:1234:5678::/64"];

export const routerOutputs = {
  "IOS's show ip bgp": {
    text: `r1#show ip bgp
BGP table version is 7, local router ID is 203.0.113.9
Status codes: s suppressed, d damped, h history, * valid, > best, i - internal,
              r RIB-failure, S Stale
Origin codes: i - IGP, e - EGP, ? - incomplete

     Network          Next Hop            Metric LocPrf Weight Path
 *>  192.0.2.0        203.0.113.1              0             0 64500 64496 i
 * i                  203.0.113.2             20    100    300 64501 64496 i
 *>  198.51.100.0/24  0.0.0.0                  0         32768 i
`,
    routes: [`${A} 64500 64496`, `${A} 64501 64496`, B],
  },
  "FRR's show bgp ipv6, whose rows wrap": {
    text: `   Network          Next Hop            Metric LocPrf Weight Path
*> ${V6}
                    2001:db8:ffff:ffff::1
                                                           0 64500 64496 i
*                   fe80::1%eth0             5            10 64501 64496 ?
*>i2001:db8::/32    2001:db8:ffff:ffff::2
                                                  100    200 64502 i

Displayed  2 routes and 3 total paths
`,
    routes: [`${V6} 64500 64496`, `${V6} 64501 64496`, "2001:db8::/32 64502"],
  },
  "IOS's and IOS XR's details": {
    text: `RP/0/RP0/CPU0:r1#show bgp ${A}
BGP routing table entry for ${A}, version 12
Paths: (3 available, best #1, table default)
  Advertised to update-groups:
     1          2
  Refresh Epoch 1
  64500 64496, (aggregated by 64496 192.0.2.1), (received & used)
    203.0.113.1 from 203.0.113.1 (203.0.113.1)
      Origin IGP, localpref 100, valid, external, atomic-aggregate, best
      Community: 64500:1
  Path #2: Received by speaker 0
  Advertised to peers (in unique update groups):
    203.0.113.7     203.0.113.8
  64501 64496, (Received from a RR-client)
    2001:db8::2 (metric 20) from 2001:db8::2 (203.0.113.2)
  Local
    0.0.0.0 from 0.0.0.0 (203.0.113.9)
`,
    routes: [`${A} 64500 64496`, `${A} 64501 64496`, A],
  },
  "NX-OS's details": {
    text: `BGP routing table entry for ${A}, version 4
  Path type: external, path is valid, is best path
  AS-Path: 64500 64496 , path sourced external to AS
    203.0.113.1 (metric 0) from 203.0.113.1 (203.0.113.1)
`,
    routes: [`${A} 64500 64496`],
  },
  "Junos's show route": {
    text: `ops@r1> show route ${A}

inet.0: 9 destinations, 10 routes (9 active, 0 holddown, 0 hidden)
+ = Active Route, - = Last Active, * = Both

${A}       *[BGP/170] 1d 02:03:04, MED 5, localpref 100
                      AS path: 64500 64496 I, validation-state: valid
                    >  to 203.0.113.1 via ge-0/0/0.0
                    [BGP/170] 00:10:00, localpref 100, from 203.0.113.2
                      AS path: 64501 64496 ?, validation-state: unverified
                    >  to 203.0.113.2 via ge-0/0/1.0
${B}    *[Static/5] 3w0d 01:00:00
                       Discard
${V6}
                   *[BGP/170] 00:10:00, localpref 100
                      AS path: 64502 I, validation-state: unknown
`,
    routes: [`${A} 64500 64496`, `${A} 64501 64496`, `${V6} 64502`],
  },
  "Junos's extensive output": {
    text: `${A} (1 entry, 1 announced)
TSI:
KRT in-kernel ${A} -> {indirect(1048574)}
   Advertised metrics:
     Nexthop: Self
     AS path: 64511 [64511] 64500 64496 I
        *BGP    Preference: 170/-101
                Local AS: 64511 Peer AS: 64500
                AS path: 64500 64496 I (Atomic)
                AS path: Recorded
                        203.0.113.0/24 Originating RIB: inet.0
`,
    routes: [`${A} 64500 64496`],
  },
  "Junos's received routes": {
    text: `  Prefix\t\t  Nexthop\t       MED     Lclpref    AS path
* ${A}            203.0.113.1          10                 64500 64496 I
  ${B}         203.0.113.1                             64500 ?
  ${V6}
*                         2001:db8::1                  100        64502 I
`,
    routes: [`${A} 64500 64496`, `${B} 64500`, `${V6} 64502`],
  },
  "BIRD's show route all": {
    text: `BIRD 2.17 ready.
Table master4:
${A}         unicast [peer1 10:00:00.000] * (100) [AS64496i]
\tvia 203.0.113.1 on eth0
\tBGP.origin: IGP
\tBGP.as_path: 64500 64496
\tBGP.next_hop: 203.0.113.1
                     unicast [peer2 10:00:01.000] (100) [AS64496i]
\tbgp_path: 64501 64496
\tbgp_local_pref: 100
203.0.113.0/24       blackhole [static1 09:00:00.000] * (200)
${B}      unicast [ibgp 10:00:00.000 from 203.0.113.3] * (100/10) [i]
\tBGP.as_path:
\tBGP.local_pref: 100
`,
    routes: [`${A} 64500 64496`, `${A} 64501 64496`, B],
  },
  "OpenBGPD's show rib": {
    text: `flags: * = Valid, > = Selected, I = via IBGP, A = Announced,
origin validation state: N = not-found, V = valid, ! = invalid

flags  vs destination          gateway          lpref   med aspath origin
*>    V-V ${A}         203.0.113.1       100    20 64500 64496 i
AI*>  N-? ${B}      0.0.0.0           100     0 i
`,
    routes: [`${A} 64500 64496`, B],
  },
  "OpenBGPD's details": {
    text: `BGP routing table entry for ${A}
    64500 64496
    Nexthop 203.0.113.1 (via 203.0.113.1) Neighbor 203.0.113.1 (203.0.113.1)
    Origin IGP, metric 0, localpref 100, weight 0, ovs valid, avs unknown, external, valid, best
`,
    routes: [`${A} 64500 64496`],
  },
  "Arista's show ip bgp": {
    text: `AS Path Attributes: Or-ID - Originator ID, C-LST - Cluster List, LL Nexthop - Link Local Nexthop

          Network                Next Hop              Metric  AIGP       LocPref Weight  Path
 * >      ${A}           fe80::5054:ff:fe12:3456%Et1 0       -          100     0       64500 64496 i
 * >      ${B}        -                     -       -          -       0       i
`,
    routes: [`${A} 64500 64496`, B],
  },
  "Arista's table without AIGP, and its # for a route that is not installed": {
    text: `         Network                Next Hop            Metric  LocPref Weight  Path
 * >     ${A}           203.0.113.1           -       -       -       64499 i
 * #     ${B}        203.0.113.1           0       100     0       64500 64497 i
   #     ${B}        203.0.113.2           0       -       -       64501 64497 i
`,
    routes: [`${A} 64499`, `${B} 64500 64497`, `${B} 64501 64497`],
  },
  "NX-OS's table": {
    text: `   Network            Next Hop            Metric     LocPrf     Weight Path
*|e${A}       203.0.113.2                                    0 64501 64496 i
*2e                   203.0.113.1                                    0 64500 64496 i
* e64:ff9b::/96       2001:db8::1                                    0 64500 i
*>l${B}    0.0.0.0                           100      32768 i
`,
    routes: [`${A} 64501 64496`, `${A} 64500 64496`, "64:ff9b::/96 64500", B],
  },
  "IOS XR's advertised routes": {
    text: `Network            Next Hop        From            AS Path
${A}       203.0.113.9     203.0.113.1     64511 64500 64496i
${B}    203.0.113.9     Local           64511?
${V6}
                   2001:db8::9     2001:db8:ffff:ffff::1
                                                   64511 64502e

Processed 3 prefixes, 3 paths
`,
    routes: [`${A} 64511 64500 64496`, `${B} 64511`, `${V6} 64511 64502`],
  },
  "FRR's unnumbered neighbours": {
    text: `   Network          Next Hop            Metric LocPrf Weight Path
*> ${A}     swp1                                   0 64500 64496 i
*=                  spine02(swp2)            5            10 64501 64496 ?
`,
    routes: [`${A} 64500 64496`, `${A} 64501 64496`],
  },
  "Junos's terse table": {
    text: `A V Destination        P Prf   Metric 1   Metric 2  Next hop        AS path
* V ${A}       B 170        100         20                  64500 64496 I
  valid                                            >203.0.113.1
  ?                    B 170        100            >203.0.113.200   64501 64496 ?
                                                    203.0.113.3
* ? ${B}    D   0                       >ge-0/0/0.0
* ? ${V6}
                       B 170        100                             64502 I
  unverified                                       >2001:db8::1
`,
    routes: [`${A} 64500 64496`, `${A} 64501 64496`, `${V6} 64502`],
  },
  "Junos's other protocols, and its own routes as it advertises them": {
    text: `2001:db8:1234:5679::/64
                   *[Direct/0] 1d 02:03:04
                    >  via ge-0/0/0.0
203.0.113.0/24 (1 entry, 1 announced)
        *Static Preference: 5
                AS path: I
  Prefix                  Nexthop              MED     Lclpref    AS path
  ${V6}
*                         Self                         100        I
`,
    routes: [V6],
  },
  "RouterOS 6": {
    text: `[admin@r1] > /ip route print detail where dst-address=${A}
Flags: X - disabled, A - active, D - dynamic, C - connect, S - static, r - rip, b - bgp, o - ospf
 0 ADb  dst-address=${A} gateway=203.0.113.1 gateway-status=203.0.113.1 reachable via  ether1
        distance=20 scope=40 bgp-as-path="64500,64496" bgp-origin=igp received-from=upstream

 1 A S  ;;; by hand
        dst-address=203.0.113.0/24 gateway=203.0.113.1 distance=1
 2  Db  dst-address=${B} gateway=203.0.113.2 bgp-as-path=64501 bgp-origin=incomplete
`,
    routes: [`${A} 64500 64496`, `${B} 64501`],
  },
  "RouterOS 7": {
    text: ` Ab   afi=ip4 contribution=active dst-address=${A} routing-table=main
       gateway=203.0.113.1 distance=20 rpki=valid
       bgp.session=upstream-1 .as-path="64500,64496" .origin=igp

  b   afi=ip4 contribution=candidate dst-address=${B} routing-table=main
       bgp.session=core-1 .local-pref=100 .origin=igp
`,
    routes: [`${A} 64500 64496`, B],
  },
  "SR OS's show router bgp routes": {
    text: `===============================================================================
Flag  Network                                            LocalPref   MED
      Nexthop (Router)                                   Path-Id     IGP Cost
      As-Path                                                        Label
-------------------------------------------------------------------------------
u*>i  ${A}                                       100         50
      203.0.113.1                                        None        0
      64500 64501 64502                                              524286
      64496
*?    ${B}                                    None        None
      203.0.113.2                                        None        10
      No As-Path                                                     -
-------------------------------------------------------------------------------
Routes : 2
`,
    routes: [`${A} 64500 64501 64502 64496`, B],
  },
  "SR OS's details": {
    text: `Network        : ${A}
Nexthop        : 203.0.113.1
Local Pref.    : 100                    Interface Name : to-peer
AS-Path        : 64500 64501
                 64496
Route Tag      : 0
`,
    routes: [`${A} 64500 64501 64496`],
  },
};
