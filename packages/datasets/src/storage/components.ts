import { jsonStorage, StorageClass, type StoredContent } from "#butler";
import { InputError } from "#core";
import {
  Exposure,
  Header,
  Image,
  Mask,
  PhotoCalib,
  Psf,
  Wcs,
  type Card,
  type PhotoCalibOptions,
} from "#image";
import { encodeExposure, encodeFits, openExposure, readExposure } from "#io";
import { fileOf } from "./content.js";

const readHeader = async (content: StoredContent): Promise<Header> =>
  new Header((await jsonStorage.load(content)) as Card[]);

function required<T>(value: T | undefined, what: string): T {
  if (value !== undefined) return value;
  throw new InputError(`The dataset holds no usable ${what}. Write it again.`);
}

/** The storage class `Image`: pixels alone. */
export const imageStorage = new StorageClass<Image>({
  name: "Image",
  valueType: Image,
  extension: "fits",
  serialize: (image) => encodeFits([{ data: image }]),
  deserialize: async (content) => (await openExposure(await fileOf(content))).hdu.readImage(),
  converters: [[Exposure, (exposure: Exposure) => exposure.image]],
});

/** The storage class `Mask`. */
export const maskStorage = new StorageClass<Mask>({
  name: "Mask",
  valueType: Mask,
  extension: "fits",
  serialize: (mask) => encodeExposure(new Exposure({ image: Image.filled(mask, 0), mask })),
  deserialize: async (content) => (await readExposure(await fileOf(content))).mask,
});

/** The storage class `Psf`. */
export const psfStorage = new StorageClass<Psf>({
  name: "Psf",
  valueType: Psf,
  extension: "fits",
  serialize: (psf) => encodeExposure(new Exposure({ image: psf.computeImage(), psf })),
  deserialize: async (content) =>
    required(await (await openExposure(await fileOf(content))).readPsf(), "PSF"),
});

/** The storage class `Header`. */
export const headerStorage = new StorageClass<Header>({
  name: "Header",
  valueType: Header,
  extension: "json",
  serialize: (header) => jsonStorage.serialize(header.cards),
  deserialize: readHeader,
});

/** The storage class `Wcs`. */
export const wcsStorage = new StorageClass<Wcs>({
  name: "Wcs",
  valueType: Wcs,
  extension: "json",
  serialize: (wcs) => headerStorage.serialize(wcs.toHeader()),
  deserialize: async (content) => required(Wcs.fromHeader(await readHeader(content)), "WCS"),
});

/** The storage class `PhotoCalib`. */
export const photoCalibStorage = new StorageClass<PhotoCalib>({
  name: "PhotoCalib",
  valueType: PhotoCalib,
  extension: "json",
  serialize: ({ zeroPoint, calibFluxRadius }) => jsonStorage.serialize({ zeroPoint, calibFluxRadius }),
  deserialize: async (content) => new PhotoCalib((await jsonStorage.load(content)) as PhotoCalibOptions),
});
