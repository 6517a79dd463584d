//! Answers requests, one a line, with the real crates. scripts/bincode-vectors.js drives it.
//!
//!   encode TYPE SEED COUNT   [[value, [bytes in each format]], ...] for boundaries and random values
//!   decode TYPE FORMAT HEX   [value], or [] if the crate refuses or leaves bytes over
//!
//! Formats: 0 fixint, 1 varint, 2 and 3 the same in big-endian, and 4 postcard.

mod recipes;
mod sample;
mod types;

use bincode1::Options;
use recipes::Uuid;
use sample::{hex, Random, Sample};
use std::collections::{BTreeMap, BTreeSet};
use std::net::{IpAddr, SocketAddr};
use std::ops::{Bound, Range, RangeInclusive};
use std::time::{Duration, SystemTime};
use types::{Bytes, Command, Everything, Point, Tree};

/// Without one, bincode 2 allocates whatever a length claims.
const LIMIT: usize = 1 << 26;

fn encode<T: serde::Serialize + bincode2::Encode>(value: &T) -> [Vec<u8>; 5] {
    let fixint = bincode1::options().with_fixint_encoding();
    let varint = bincode2::config::standard();
    [
        bincode1::serialize(value).unwrap(),
        bincode2::encode_to_vec(value, varint).unwrap(),
        fixint.with_big_endian().serialize(value).unwrap(),
        bincode2::encode_to_vec(value, varint.with_big_endian()).unwrap(),
        postcard::to_allocvec(value).unwrap(),
    ]
}

fn decode<T>(format: &str, bytes: &[u8]) -> Option<T>
where
    T: serde::de::DeserializeOwned + bincode2::Decode<()>,
{
    let fixint = bincode1::options().with_fixint_encoding().reject_trailing_bytes();
    let varint = bincode2::config::standard().with_limit::<LIMIT>();
    let whole = |(value, size): (T, usize)| (size == bytes.len()).then_some(value);
    match format {
        "0" => fixint.deserialize(bytes).ok(),
        "1" => whole(bincode2::decode_from_slice(bytes, varint).ok()?),
        "2" => fixint.with_big_endian().deserialize(bytes).ok(),
        "3" => whole(bincode2::decode_from_slice(bytes, varint.with_big_endian()).ok()?),
        "4" => {
            let (value, rest) = postcard::take_from_bytes(bytes).ok()?;
            rest.is_empty().then_some(value)
        }
        _ => panic!("no format {format}"),
    }
}

fn answer<T>(request: &[&str]) -> String
where
    T: Sample + serde::Serialize + serde::de::DeserializeOwned,
    T: bincode2::Encode + bincode2::Decode<()>,
{
    match *request {
        ["encode", _, seed, count] => {
            let mut random = Random(seed.parse().unwrap());
            let randoms = (0..count.parse().unwrap()).map(|_: u32| T::random(&mut random));
            let vector =
                |value: T| format!("[{},{:?}]", value.json(), encode(&value).map(|b| hex(&b)));
            T::boundaries().into_iter().chain(randoms).map(vector).collect::<Vec<_>>().join(",")
        }
        ["decode", _, format, digits] => {
            let byte = |at| u8::from_str_radix(&digits[at..at + 2], 16).unwrap();
            let bytes: Vec<u8> = (0..digits.len()).step_by(2).map(byte).collect();
            decode::<T>(format, &bytes).map_or(String::new(), |value| value.json())
        }
        _ => panic!("not a request: {request:?}"),
    }
}

macro_rules! dispatch {
    ($request:ident: $($type:ty),*) => {
        match $request[1] {
            $(name if name == stringify!($type).replace(' ', "") => answer::<$type>(&$request),)*
            name => panic!("no type {name}"),
        }
    };
}

fn main() {
    for line in std::io::stdin().lines() {
        let line = line.unwrap();
        let request: Vec<&str> = line.split(' ').collect();
        let answer = dispatch!(request:
            u8, u16, u32, u64, u128, usize, i8, i16, i32, i64, i128, isize, f32, f64,
            bool, char, String, (), Bytes, Option<u16>, Option<()>, Option<Option<bool>>,
            Vec<i32>, Vec<()>, Vec<Vec<String>>, [u16; 3], [u8; 0], (u8, String),
            BTreeMap<u8, String>, BTreeSet<i64>, Result<u32, String>,
            Point, Command, Tree, Everything,
            Duration, SystemTime, IpAddr, SocketAddr, Uuid,
            Range<u32>, RangeInclusive<i64>, Bound<String>
        );
        println!("[{answer}]");
    }
}
