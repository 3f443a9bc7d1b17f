import { InputError } from "#core";
import { translateHeader } from "#datasets";
import { skyPositions, Table, type Header, type SkyPosition, Wcs } from "#image";

/** What pairing needs to know of an exposure. What is unknown is undefined, and then rules no pair out. */
export interface Observation {
  /** What messages call it. */
  readonly name: string;
  /** The focus position, `FOCUSZ`. */
  readonly focusZ: number | undefined;
  /** When it began, in seconds from any fixed instant. */
  readonly time?: number | undefined;
  /** Where the telescope pointed. */
  readonly pointing?: SkyPosition | undefined;
  /** The camera's angle on the sky, in degrees. */
  readonly rotation?: number | undefined;
}

const POINTING_KEYWORDS = [
  ["RASTART", "DECSTART"],
  ["RA_DEG", "DEC_DEG"],
  ["RA", "DEC"],
  ["CRVAL1", "CRVAL2"],
] as const;
const ROTATION_KEYWORDS = ["ROTPA", "ROTANG", "ROTSTART", "ROTANGLE"];

/** Reads an exposure's focus, time, pointing and rotation from its header, or the last from its WCS. */
export function observationOf(name: string, header: Header): Observation {
  const begin = translateHeader(header).timespan?.nsec[0];
  const stated = ROTATION_KEYWORDS.map((keyword) => header.getNumber(keyword)).find(Number.isFinite);
  return {
    name,
    focusZ: header.getNumber("FOCUSZ"),
    time: begin === undefined ? undefined : Number(begin) / 1e9,
    pointing: POINTING_KEYWORDS.map(([ra, dec]) => pointingIn(header, ra, dec)).find(Boolean),
    rotation: stated ?? rotationOf(header),
  };
}

function pointingIn(header: Header, raKeyword: string, decKeyword: string): SkyPosition | undefined {
  const [ra, dec] = [header.getString(raKeyword), header.getString(decKeyword)];
  if (ra === undefined || dec === undefined) return undefined;
  try {
    // A table knows both degrees and sexagesimal text.
    return skyPositions(new Table({ ra: [ra], dec: [dec] }))?.find((position) =>
      Number.isFinite(position.ra + position.dec),
    );
  } catch (error) {
    if (error instanceof InputError) return undefined;
    throw error;
  }
}

function rotationOf(header: Header): number | undefined {
  const step = Wcs.fromHeader(header)?.jacobian({ x: 0, y: 0 });
  return step && (Math.atan2(step.eastPerY, step.northPerY) * 180) / Math.PI;
}

/** The detector's name or number, as a header gives it. */
export function detectorNameOf(header: Header): string | undefined {
  const { detector } = translateHeader(header);
  return detector === undefined ? undefined : String(detector);
}

/** Everything that a header calls its detector: perhaps both a number and a name. */
export function detectorAliasesOf(header: Header): string[] {
  const [raft, slot] = [header.getString("RAFTBAY"), header.getString("CCDSLOT")];
  const names = [
    detectorNameOf(header),
    raft && slot && `${raft}_${slot}`,
    ...["DETNAME", "DET_NAME", "CHIPID"].map((keyword) => header.getString(keyword)),
  ];
  return [...new Set(names.filter((name) => name !== undefined))];
}
