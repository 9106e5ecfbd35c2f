import { hash } from 'node:crypto';
import { type FileHandle, open } from 'node:fs/promises';
import type { Readable } from 'node:stream';
import type { CompletedPart, PutObjectRequest, S3Client } from '@aws-sdk/client-s3';
import { unsealed } from '../../platform/context.js';
import { AgenttelError } from '../../platform/errors.js';
import { LIMITS, SEE_LIMITS, sizeText } from '../../platform/limits.js';
import { type S3Location, s3Url } from '../location.js';
import { connect, endpointOf, type S3Settings, type Sdk } from './client.js';
import { httpStatus, storeFailure } from './failure.js';

const PART_BYTES = 32 * 1024 * 1024;

export type Listing = { prefix: string; after?: string; pageSize?: number };
type Listed = { key: string; etag: string };
/** `marker` is set for a delete marker, which hides the versions before it. */
export type Version = { key: string; id?: string; marker?: boolean };

/** The objects under one prefix of a bucket. Keys are relative to it, and no request is part of a run. */
export class Bucket {
  readonly url: string;
  private readonly root: string;
  private readonly name: string;

  constructor(
    location: S3Location,
    private readonly settings: S3Settings = {},
  ) {
    this.url = s3Url(location);
    this.name = location.bucket;
    this.root = location.key ? `${location.key}/` : '';
  }

  async put(key: string, body: Uint8Array, type?: string): Promise<void> {
    const request = { ...this.at(key), ...this.encryption(), ...checked(body), ContentType: type };
    await this.send('PutObject', (sdk, client) => client.send(new sdk.PutObjectCommand(request)));
  }

  /** A large file goes in parts, so that it is never in memory whole. */
  async putFile(key: string, path: string): Promise<void> {
    const file = await open(path);
    try {
      const { size } = await file.stat();
      await (size > PART_BYTES ? this.putParts(key, file, size) : this.put(key, await file.readFile()));
    } finally {
      await file.close();
    }
  }

  /** `undefined` if there is no such object. */
  get(key: string): Promise<Uint8Array | undefined> {
    return this.send('GetObject', async (sdk, client) => {
      try {
        const { Body, ContentLength = 0 } = await client.send(new sdk.GetObjectCommand(this.at(key)));
        const chunks: Uint8Array[] = [];
        let size = 0;
        // The length is counted too, because a server need not announce it. Under Node the body is a `Readable`.
        for await (const chunk of Body as Readable) {
          size += chunk.length;
          if (Math.max(size, ContentLength) > LIMITS.file) {
            const cause = `it is larger than the limit of ${sizeText(LIMITS.file)}`;
            throw new AgenttelError('BAD_TRAJECTORY', `Cannot read ${this.url}/${key}: ${cause}. ${SEE_LIMITS}`);
          }
          chunks.push(chunk);
        }
        return Buffer.concat(chunks);
      } catch (error) {
        if (error instanceof sdk.NoSuchKey) return undefined;
        throw error;
      }
    });
  }

  /** A page can be short, even empty, and yet not the last. */
  async *list({ prefix, after, pageSize }: Listing): AsyncGenerator<Listed> {
    const request = { Bucket: this.name, Prefix: this.root + prefix, StartAfter: after && this.root + after };
    let token: string | undefined;
    do {
      const paging = token ? { ContinuationToken: token } : { MaxKeys: pageSize };
      const page = await this.send('ListBucket', (sdk, client) =>
        client.send(new sdk.ListObjectsV2Command({ ...request, ...paging })),
      );
      for (const { Key = '', ETag = '' } of page.Contents ?? []) yield { key: Key.slice(this.root.length), etag: ETag };
      token = page.IsTruncated ? page.NextContinuationToken : undefined;
    } while (token);
  }

  /** Every version and delete marker. On a server that has no versioning, every object. */
  async *versions(listing: Listing): AsyncGenerator<Version> {
    const request = { Bucket: this.name, Prefix: this.root + listing.prefix };
    const version = ({ Key = '', VersionId }: { Key?: string; VersionId?: string }, marker: boolean): Version => ({
      key: Key.slice(this.root.length),
      id: VersionId,
      marker,
    });
    let markers: object = { KeyMarker: listing.after && this.root + listing.after };
    for (;;) {
      const page = await this.send('ListBucketVersions', (sdk, client) =>
        client.send(new sdk.ListObjectVersionsCommand({ ...request, ...markers })).catch((error: unknown) => {
          if (httpStatus(error) !== 501) throw error;
        }),
      );
      if (!page) return yield* this.list(listing);
      for (const one of page.Versions ?? []) yield version(one, false);
      for (const one of page.DeleteMarkers ?? []) yield version(one, true);
      if (!page.IsTruncated) return;
      markers = { KeyMarker: page.NextKeyMarker, VersionIdMarker: page.NextVersionIdMarker };
    }
  }

  async remove({ key, id }: Version): Promise<void> {
    await this.send(id ? 'DeleteObjectVersion' : 'DeleteObject', (sdk, client) =>
      client.send(new sdk.DeleteObjectCommand({ ...this.at(key), VersionId: id })),
    );
  }

  private putParts(key: string, file: FileHandle, size: number): Promise<void> {
    return this.send('PutObject', async (sdk, client) => {
      const start = new sdk.CreateMultipartUploadCommand({ ...this.at(key), ...this.encryption() });
      const upload = { ...this.at(key), UploadId: (await client.send(start)).UploadId };
      const parts: CompletedPart[] = [];
      try {
        for (let position = 0; position < size; position += PART_BYTES) {
          const { buffer, bytesRead } = await file.read(Buffer.allocUnsafe(PART_BYTES), 0, PART_BYTES, position);
          const part = { ...upload, PartNumber: parts.length + 1, ...checked(buffer.subarray(0, bytesRead)) };
          const { ETag } = await client.send(new sdk.UploadPartCommand(part));
          parts.push({ PartNumber: part.PartNumber, ETag });
        }
        await client.send(new sdk.CompleteMultipartUploadCommand({ ...upload, MultipartUpload: { Parts: parts } }));
      } catch (error) {
        await client.send(new sdk.AbortMultipartUploadCommand(upload)).catch(() => {});
        throw error;
      }
    });
  }

  private at(key: string): { Bucket: string; Key: string } {
    return { Bucket: this.name, Key: this.root + key };
  }

  private encryption(): Pick<PutObjectRequest, 'ServerSideEncryption' | 'SSEKMSKeyId' | 'BucketKeyEnabled'> {
    const { encryption, 'kms-key-id': key, 'bucket-key': bucketKey } = this.settings;
    if (key && encryption === 'AES256') {
      throw new AgenttelError('BAD_CONFIG', 'A KMS key does not go with AES256. Set s3.encryption to aws:kms.');
    }
    const kind = encryption ?? (key ? 'aws:kms' : undefined);
    return { ServerSideEncryption: kind, SSEKMSKeyId: key, BucketKeyEnabled: bucketKey };
  }

  private send<T>(action: string, request: (sdk: Sdk, client: S3Client) => Promise<T>): Promise<T> {
    return unsealed(async () => {
      const endpoint = endpointOf(this.settings);
      try {
        const { sdk, client } = await connect(this.settings);
        return await request(sdk, client);
      } catch (error) {
        const kmsKey = this.settings['kms-key-id'];
        throw storeFailure(error, { action, url: this.url, bucket: this.name, endpoint, kmsKey });
      }
    });
  }
}

function checked(body: Uint8Array): { Body: Uint8Array; ContentMD5: string } {
  return { Body: body, ContentMD5: hash('md5', body, 'base64') };
}
