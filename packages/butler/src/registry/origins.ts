import { sql } from "#database";
import type { FileOrigin } from "../history-types.js";
import { historyOf, type Schema } from "./schema.js";
import { write } from "./support.js";

/**
 * Gives `decide` what is known of the files of one dataset type, and notes the origins that it returns.
 * Ingests take turns at this, so that two cannot give different files one identity.
 */
export function claimOrigins(
  schema: Schema,
  datasetType: string,
  decide: (known: readonly FileOrigin[]) => Promise<FileOrigin[]>,
): Promise<FileOrigin[]> {
  const { db } = schema;
  const table = historyOf(schema).fileOrigin;
  const claim = async (): Promise<FileOrigin[]> => {
    const origins = await decide(
      await db.query(
        sql<FileOrigin>`select file_name as "fileName", folder, folder_digest as "folderDigest", checksum,
          begin_nsec as "begin", obs_id as "obsId" from ${table} where dataset_type = ${datasetType}`,
      ),
    );
    const rows = origins.map(({ fileName, folder, folderDigest, checksum, begin, obsId }) => ({
      dataset_type: datasetType,
      file_name: fileName,
      folder,
      folder_digest: folderDigest,
      checksum,
      begin_nsec: begin,
      obs_id: obsId,
    }));
    await db.replace(table, rows);
    return origins;
  };
  return write(db, claim, { lock: [table] });
}
