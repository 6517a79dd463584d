//! The types that docs/bincode.md has recipes for.

use crate::sample::{variant, Random, Sample};
use bincode2::{Decode, Encode};
use serde::{Deserialize, Serialize};
use std::net::{IpAddr, SocketAddr};
use std::ops::{Bound, Range, RangeInclusive};
use std::time::{Duration, SystemTime, UNIX_EPOCH};

/// A newtype adds no bytes, and bincode 2 knows a Uuid only through serde.
#[derive(Serialize, Deserialize, Encode, Decode)]
#[bincode(crate = "bincode2")]
pub struct Uuid(#[bincode(with_serde)] uuid::Uuid);

impl Sample for Uuid {
    fn random(random: &mut Random) -> Self {
        Uuid(uuid::Uuid::from_u64_pair(random.next(), random.next()))
    }
    fn json(&self) -> String {
        format!(r#""{}""#, self.0)
    }
    fn boundaries() -> Vec<Self> {
        vec![Uuid(uuid::Uuid::nil()), Uuid(uuid::Uuid::max())]
    }
}

impl Sample for Duration {
    fn random(random: &mut Random) -> Self {
        Duration::new(u64::random(random), random.below(1_000_000_000) as u32)
    }
    fn json(&self) -> String {
        format!(r#"{{"secs":{},"nanos":{}}}"#, self.as_secs().json(), self.subsec_nanos())
    }
    fn boundaries() -> Vec<Self> {
        vec![Duration::ZERO, Duration::MAX]
    }
}

const LAST_DATE_MS: u64 = 8_640_000_000_000_000;

impl Sample for SystemTime {
    /// Whole milliseconds, as a Date has.
    fn random(random: &mut Random) -> Self {
        UNIX_EPOCH + Duration::from_millis(u64::random(random) % LAST_DATE_MS)
    }
    fn json(&self) -> String {
        format!(r#"{{"$date":{}}}"#, self.duration_since(UNIX_EPOCH).unwrap().as_millis())
    }
    fn boundaries() -> Vec<Self> {
        [0, 999, 1000, LAST_DATE_MS].map(|ms| UNIX_EPOCH + Duration::from_millis(ms)).into()
    }
}

fn name_and_octets(ip: IpAddr) -> (&'static str, Vec<u8>) {
    match ip {
        IpAddr::V4(ip) => ("V4", ip.octets().into()),
        IpAddr::V6(ip) => ("V6", ip.octets().into()),
    }
}

impl Sample for IpAddr {
    fn random(random: &mut Random) -> Self {
        if bool::random(random) {
            <[u8; 4]>::random(random).into()
        } else {
            <[u16; 8]>::random(random).into()
        }
    }
    fn json(&self) -> String {
        let (name, octets) = name_and_octets(*self);
        variant(name, &octets)
    }
    fn boundaries() -> Vec<Self> {
        ["192.0.2.255", "2001:db8::1"].map(|text| text.parse().unwrap()).into()
    }
}

impl Sample for SocketAddr {
    fn random(random: &mut Random) -> Self {
        SocketAddr::new(IpAddr::random(random), u16::random(random))
    }
    fn json(&self) -> String {
        let ((name, octets), port) = (name_and_octets(self.ip()), self.port());
        format!(r#"{{"type":"{name}","value":{{"ip":{octets:?},"port":{port}}}}}"#)
    }
    fn boundaries() -> Vec<Self> {
        IpAddr::boundaries().into_iter().map(|ip| SocketAddr::new(ip, 8080)).collect()
    }
}

fn ends<T: Sample>(start: &T, end: &T) -> String {
    format!(r#"{{"start":{},"end":{}}}"#, start.json(), end.json())
}

impl<T: Sample> Sample for Range<T> {
    fn random(random: &mut Random) -> Self {
        T::random(random)..T::random(random)
    }
    fn json(&self) -> String {
        ends(&self.start, &self.end)
    }
}

impl<T: Sample> Sample for RangeInclusive<T> {
    fn random(random: &mut Random) -> Self {
        T::random(random)..=T::random(random)
    }
    fn json(&self) -> String {
        ends(self.start(), self.end())
    }
}

impl<T: Sample> Sample for Bound<T> {
    fn random(random: &mut Random) -> Self {
        Self::boundaries().swap_remove(random.below(3) as usize).map(|_| T::random(random))
    }
    fn json(&self) -> String {
        match self {
            Bound::Unbounded => r#"{"type":"Unbounded"}"#.into(),
            Bound::Included(value) => variant("Included", value),
            Bound::Excluded(value) => variant("Excluded", value),
        }
    }
    fn boundaries() -> Vec<Self> {
        let value = || T::random(&mut Random(0));
        vec![Bound::Unbounded, Bound::Included(value()), Bound::Excluded(value())]
    }
}
