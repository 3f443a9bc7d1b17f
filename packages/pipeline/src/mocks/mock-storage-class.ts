import {
  jsonStorage,
  StorageClass,
  storageClasses,
  StorageClassFactory,
  type StorageClassDelegate,
} from "#butler";
import { mapValues, SkytaskTypeError } from "#core";
import {
  ConvertedUnmockedDataset,
  MOCK_PREFIX,
  MockDataset,
  type MockDatasetFields,
} from "./mock-dataset.js";

function revive({ parent, convertedFrom, quantum, ...fields }: MockDatasetFields): MockDataset {
  return new MockDataset({
    ...fields,
    parent: parent && revive(parent),
    convertedFrom: convertedFrom && revive(convertedFrom),
    quantum: quantum && { ...quantum, inputs: mapValues(quantum.inputs, (list) => list.map(revive)) },
  });
}

/** Notes in the dataset what was asked of it. */
function recordingDelegate(original: StorageClass): new () => StorageClassDelegate<MockDataset> {
  return class MockDelegate {
    getComponent(parent: MockDataset, name: string): MockDataset {
      const storageClass = MOCK_PREFIX + original.component(name).name;
      const datasetType = { ...parent.datasetType, name: `${parent.datasetType.name}.${name}`, storageClass };
      return parent.with({ datasetType, parent, quantum: undefined, parameters: undefined });
    }

    handleParameters(dataset: MockDataset, parameters: Readonly<Record<string, unknown>>): MockDataset {
      return dataset.with({ parameters });
    }
  };
}

/** Behaves as another storage class does, but holds a {@link MockDataset} in place of each real value. */
export class MockStorageClass extends StorageClass<MockDataset> {
  static {
    StorageClassFactory.addPrefix(MOCK_PREFIX, (name, factory) =>
      MockStorageClass.getOrRegisterMock(name, factory),
    );
  }

  /** The class that it imitates. */
  readonly original: StorageClass;
  readonly #factory: StorageClassFactory;

  constructor(original: StorageClass, factory: StorageClassFactory = storageClasses) {
    const mockOf = (part: StorageClass): StorageClass => {
      factory.add(part);
      return MockStorageClass.getOrRegisterMock(part.name, factory);
    };
    super({
      name: MOCK_PREFIX + original.name,
      valueType: MockDataset,
      extension: "json",
      serialize: (value) => jsonStorage.serialize(value),
      async deserialize(content) {
        const fields = (await jsonStorage.load(content)) as MockDatasetFields | ConvertedUnmockedDataset;
        return "originalType" in fields
          ? (new ConvertedUnmockedDataset(fields.originalType) as never)
          : revive(fields);
      },
      components: mapValues(original.components, mockOf),
      derivedComponents: mapValues(original.derivedComponents, mockOf),
      parameters: original.parameters,
      delegateClass: recordingDelegate(original),
    });
    this.original = original;
    this.#factory = factory;
  }

  /** The mock of the class called `name`, which is made and added to the factory the first time. */
  static getOrRegisterMock(name: string, factory: StorageClassFactory = storageClasses): MockStorageClass {
    if (!factory.has(MOCK_PREFIX + name)) factory.add(new MockStorageClass(factory.get(name), factory));
    return factory.get(MOCK_PREFIX + name) as MockStorageClass;
  }

  /** Whether the originals convert. */
  override canConvert(other: StorageClass): boolean {
    return this.original.canConvert(other instanceof MockStorageClass ? other.original : other);
  }

  /** Relabels a mock of a convertible class, and turns a real value into a {@link ConvertedUnmockedDataset}. */
  override coerceType(value: unknown): MockDataset {
    if (value == null || value instanceof ConvertedUnmockedDataset) return value as never;
    if (!(value instanceof MockDataset)) return new ConvertedUnmockedDataset(value.constructor.name) as never;
    const { storageClass } = value.datasetType;
    if (storageClass === this.name) return value;
    if (!this.canConvert(this.#factory.get(storageClass))) {
      throw new SkytaskTypeError(`Storage class ${this.name} cannot convert a dataset of ${storageClass}.`);
    }
    return value.with({
      datasetType: { ...value.datasetType, storageClass: this.name },
      convertedFrom: value,
    });
  }
}
