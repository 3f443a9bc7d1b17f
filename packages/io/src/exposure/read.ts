import { resolve } from "node:path";
import { InputError, warn, withWarningHandler } from "#core";
import {
  Exposure,
  Wcs,
  cutoutHeader,
  deserializePsf,
  factsFrom,
  factsOfCutout,
  observationOf,
  observationWith,
  stateFacts,
} from "#image";
import type {
  Characterization,
  GivenFacts,
  Header,
  Image,
  Observation,
  PhotoCalib,
  Psf,
  StatedFacts,
  Translator,
} from "#image";
import type { VisitInfo, WcsExtension, WcsForm } from "#image";
import { FileFormatError, FileFormatWarning } from "../errors.js";
import { parseFileInput, type FileInput, type FileSpec } from "../files/input.js";
import type { Hdu } from "../fits/hdu.js";
import { contentCards } from "../fits/keywords.js";
import { describeHdus, findHdu, readFits, selectHdu } from "../fits/read.js";
import type { Section } from "../fits/region.js";
import { productOf } from "../numeric-types.js";
import { isAsinhKeyword, makeLinear } from "./asinh.js";
import {
  maskMissingErrors,
  maskOutsideData,
  noiseMapOf,
  readCompanions,
  rewrapped,
  warnOfInvertedMask,
  type Companions,
} from "./companions.js";
import { readCharacterization } from "./characterization.js";
import { ceilingOf, FORMAT_KEYWORD, FORMAT_VERSION, factsFromCards, isFactKeyword } from "./facts.js";
import { ImageRoles, kindByRole } from "./roles.js";
import { inheritedCards, readOwnWcs, readWcsExtensions } from "./wcs.js";

/** How to read a file that leaves something open. */
export interface ReadExposureOptions {
  /** Which description of the WCS to use if the header holds several. */
  readonly wcsForm?: WcsForm | undefined;
  /** Translators that outrank the built-in ones. */
  readonly translators?: readonly Translator[] | undefined;
  /** Facts, as users write them, that outrank all translators. */
  readonly given?: GivenFacts | undefined;
  /** Facts that an earlier reading gave as `givenFacts`. */
  readonly facts?: StatedFacts | undefined;
  /**
   * The exposure that the file was written from. Its image, mask and variance are taken over, in place of the file's.
   * @internal
   */
  readonly written?: Exposure | undefined;
}

/** An exposure in a FITS file, known from its headers. Pixels are read only on demand. */
export interface StoredExposure {
  /** Names its science HDU within the file, like `SCI,2` or `0`. */
  readonly selector: string;
  /** Its science HDU. */
  readonly hdu: Hdu;
  /** The primary HDU's cards merged with its own, without those about storage. */
  readonly header: Header;
  /** Number of columns. */
  readonly width: number;
  /** Number of rows. */
  readonly height: number;
  /** Worked out when first asked for, which is when an unusable one raises its warning. */
  readonly wcs: Wcs | undefined;
  /** The calibration that skytask stored with it. */
  readonly photoCalib: PhotoCalib | undefined;
  /** What has been done to it since it was taken. */
  readonly visitInfo: VisitInfo;
  /** What its headers mean. */
  readonly observation: Observation;
  /** The facts that came from the options that it was opened with. */
  readonly givenFacts: StatedFacts | undefined;
  /** Its science pixels alone. */
  readImage(section?: Section): Promise<Image>;
  /** The PSF that skytask stored with it. */
  readPsf(): Promise<Psf | undefined>;
  /** What calibration found, if skytask stored that with it. */
  readCharacterization(): Promise<Characterization | undefined>;
  /** The exposure, or a section of it that keeps its sky positions. A cube gives its first plane by default. */
  read(section?: Section): Promise<Exposure>;
}

/** A file's first science image, or the HDU named as in `file.fits[SCI,2]`, with its variance, mask and WCS. */
export async function readExposure(
  file: FileInput,
  section?: Section,
  options?: ReadExposureOptions,
): Promise<Exposure> {
  return (await openExposure(file, options)).read(section);
}

/** The exposure that {@link readExposure} would read, without its pixels. */
export async function openExposure(
  file: FileInput,
  options: ReadExposureOptions = {},
): Promise<StoredExposure> {
  const { selector, ...spec } = parseFileInput(file);
  const opened = await openFile(await readFits(spec), spec);
  const { hdus, roles } = opened;
  if (selector === undefined && roles.refusal !== undefined)
    throw new InputError(`${hdus[0]!.place} is ${roles.refusal}.`);
  const hdu = selector === undefined ? (roles.science[0] ?? hdus.find(isImage)) : selectHdu(hdus, selector);
  if (!hdu || !isImage(hdu))
    throw new InputError(`${(hdu ?? hdus[0]!).place} holds no image. ${describeHdus(hdus)}`);
  return storedExposure(opened, hdu, options);
}

/**
 * One exposure for each science image of a file, or of HDUs already read: each detector of a mosaic,
 * but no error, mask or PSF extension. With a selector, only that one. It reads no pixels.
 */
export async function listExposures(
  file: FileInput | readonly Hdu[],
  options: ReadExposureOptions = {},
): Promise<StoredExposure[]> {
  if (!isList(file) && parseFileInput(file).selector !== undefined)
    return [await openExposure(file, options)];
  const opened = await (isList(file) ? openFile(file) : openFile(await readFits(file), parseFileInput(file)));
  return opened.roles.science.map((hdu) => storedExposure(opened, hdu, options));
}

const isList = (value: unknown): value is readonly Hdu[] => Array.isArray(value);
const isImage = ({ kind }: Hdu): boolean => kind === "image";

/** What the exposures of one file share. */
interface OpenFile {
  readonly hdus: readonly Hdu[];
  readonly roles: ImageRoles;
  readonly extensions: readonly WcsExtension[];
  readonly path: string | undefined;
}

async function openFile(hdus: readonly Hdu[], spec?: FileSpec): Promise<OpenFile> {
  const path = spec?.path === undefined ? undefined : resolve(spec.path);
  return { hdus, roles: new ImageRoles(hdus), extensions: await readWcsExtensions(hdus), path };
}

/** What the way that another program's image is stored says of it, beyond what `stated` says. */
function factsOfStorage(hdu: Hdu, companions: Companions, { saturation, kind }: Observation): StatedFacts {
  const [ceiling = Infinity, held] = [ceilingOf(hdu.header), kindByRole(hdu)];
  const isWeighted = companions.weight !== undefined && noiseMapOf(companions) === companions.weight;
  return {
    ...(ceiling < (saturation?.value ?? Infinity) && { saturation: { value: ceiling, cards: ["BITPIX"] } }),
    ...(held && held !== kind?.value && { kind: { value: held, cards: ["EXTNAME"] } }),
    ...(isWeighted && { hasRelativeVariance: { value: true, cards: ["EXTNAME"] } }),
  };
}

const ifAny = (facts: StatedFacts): StatedFacts | undefined =>
  Object.keys(facts).length > 0 ? facts : undefined;

function storedExposure(
  { hdus, roles, extensions, path }: OpenFile,
  hdu: Hdu,
  options: ReadExposureOptions,
): StoredExposure {
  const format = hdu.header.getNumber(FORMAT_KEYWORD);
  if (format !== undefined && format > FORMAT_VERSION) {
    throw new FileFormatError(
      `${hdu.place} is in exposure format ${format}, which is newer than this skytask. Upgrade it.`,
    );
  }
  const own = format === undefined ? undefined : factsFromCards(hdu);
  const companions = roles.companionsOf(hdu);
  const primary = own || hdus[0]!.index !== 0 || hdu.index === 0 ? undefined : hdus[0];
  const merged = primary
    ? inheritedCards(primary, hdu).merge(contentCards(hdu.header))
    : contentCards(hdu.header);
  const header = merged.filter(({ keyword }) => !isFactKeyword(keyword) && !isAsinhKeyword(keyword));
  const [width = 0, height = 1, ...otherAxes] = hdu.axes;
  const size = { width, height };

  const { translators } = options;
  const written = { ...options.facts, ...stateFacts(options.given ?? {}) };
  const givenFacts = ifAny({
    ...(translators && factsFrom(header, { size, path, translators, facts: written })),
    ...written,
  });
  const wcsOptions = { extensions, size, wcsForm: givenFacts?.wcsForm?.value ?? options.wcsForm };
  const readWcs = (): Wcs | undefined =>
    own ? readOwnWcs(header, wcsOptions) : Wcs.fromHeader(header, wcsOptions);
  const wcs = once(readWcs);
  const account = once(() => {
    const context = { size, wcs: withWarningHandler(() => undefined, readWcs) };
    const plain = own ? undefined : observationOf(header, context);
    const stored = plain ? factsOfStorage(hdu, companions, plain) : own!.facts;
    const facts = ifAny({ ...stored, ...givenFacts });
    if (plain && !facts) return { facts, observation: plain };
    const members = {
      ...own,
      ...(givenFacts?.gain !== undefined && { gain: undefined }),
      ...(givenFacts?.saturation !== undefined && { saturation: undefined }),
    };
    return { facts, observation: observationWith(members, header, { ...context, facts }) };
  });

  const stored: StoredExposure = {
    get selector() {
      const named = `${hdu.name},${hdu.version}`;
      return /^[\w .-]+$/.test(hdu.name) && findHdu(hdus, named) === hdu ? named : String(hdu.index);
    },
    hdu,
    header,
    width,
    height,
    get wcs() {
      return wcs();
    },
    photoCalib: own?.photoCalib,
    visitInfo: own?.visitInfo ?? { hasSimulatedContent: false },
    get observation() {
      return account().observation;
    },
    givenFacts,
    async readPsf() {
      const { psf } = companions;
      return own && psf ? deserializePsf(await psf.readImage(), psf.header) : undefined;
    },
    readCharacterization: async () => own && readCharacterization(hdus, hdu),
    async readImage(section) {
      const image = await hdu.readImage(section);
      if (!own) makeLinear(image, merged);
      return image;
    },
    async read({ box, plane } = {}) {
      if (plane === undefined && productOf(otherAxes) > 1) {
        const problem = `${hdu.place} is a cube of ${hdu.axes.join(" × ")}, and only its first plane is used.`;
        warn(new FileFormatWarning(`${problem} For another, read it with the plane option.`));
      }
      const sectionOf = ({ axes }: Hdu): Section => ({
        box,
        plane: productOf(axes.slice(2)) === productOf(otherAxes) ? (plane ?? 0) : 0,
      });
      const written = box ? undefined : options.written;
      const image = written ? rewrapped(written.image) : await stored.readImage(sectionOf(hdu));
      const planes = await readCompanions(image, header, companions, sectionOf, written);
      if (!own && !box) warnOfInvertedMask(image, planes.mask, companions.mask ?? companions.dq);
      const { facts, observation } = account();
      const psf = await stored.readPsf();
      const variance = own ? planes.variance : maskMissingErrors(planes.variance, planes.mask);
      if (!own) maskOutsideData(planes.mask, observation, box);
      const memberOf = (name: "gain" | "saturation"): number | undefined =>
        own && givenFacts?.[name] === undefined ? own[name] : observation[name]?.value;
      return new Exposure({
        ...own,
        ...planes,
        image,
        variance,
        facts: box ? factsOfCutout({ facts, observation }, box) : facts,
        gain: memberOf("gain"),
        saturation: memberOf("saturation"),
        header: box ? cutoutHeader(header, box, stored) : header.clone(),
        wcs: box ? stored.wcs?.shifted({ x: box.x0, y: box.y0 }) : stored.wcs,
        psf: box ? psf?.shifted({ x: box.x0, y: box.y0 }) : psf,
        photoCalib: box ? own?.photoCalib?.shifted({ x: box.x0, y: box.y0 }) : own?.photoCalib,
        characterization: await stored.readCharacterization(),
      });
    },
  };
  return stored;
}

function once<T>(compute: () => T): () => T {
  let known: { value: T } | undefined;
  return () => (known ??= { value: compute() }).value;
}
