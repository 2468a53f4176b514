//! A disk in memory that fails calls, and at a crash forgets or tears what was not synced.
//! The simulation of `hubline-replication` includes this file too.

use std::{
    collections::BTreeMap,
    io::{self, IoSlice, Write},
    path::Path,
    sync::Arc,
    time::Duration,
};

use fastrand::Rng;
use parking_lot::{Condvar, Mutex};

use super::{Disk, DiskFile};

/// How long a test waits for what should be prompt, on a machine that may be heavily loaded.
pub const PATIENCE: Duration = Duration::from_secs(120);

/// Every file's content, by name.
pub type Image = BTreeMap<String, Vec<u8>>;

/// An atomic change to the directory: a name to remove, and a name to bind to an inode.
type Rebinding = (Option<String>, Option<(String, usize)>);

/// What goes wrong. Steps are the calls that change the disk, counted from 0.
#[derive(Clone, Copy, Debug, Default)]
pub enum Fault {
    #[default]
    None,
    /// This step and every call after it fail, reads too.
    Halt(usize),
    /// This step alone fails.
    Once(usize),
    /// Every write fails.
    Full,
    /// Every sync fails.
    Syncs,
}

#[derive(Clone, Default)]
pub struct SimulatedDisk(Arc<(Mutex<Machine>, Condvar)>);

#[derive(Clone, Default)]
struct Machine {
    inodes: Vec<Inode>,
    names: BTreeMap<String, usize>,
    synced_names: BTreeMap<String, usize>,
    unsynced_names: Vec<Rebinding>,
    steps: usize,
    fault: Fault,
    /// Syncs of files whose name ends like this wait.
    stalled: Option<&'static str>,
    waiting: usize,
}

#[derive(Clone, Default)]
struct Inode {
    visible: Vec<u8>,
    synced: Vec<u8>,
    /// Bytes that a failed sync has dropped: they can be read, but no later sync writes them.
    dropped: std::ops::Range<usize>,
}

impl Machine {
    fn readable(&self) -> io::Result<()> {
        match self.fault {
            Fault::Halt(step) if self.steps > step => Err(io::Error::other("the machine is down")),
            _ => Ok(()),
        }
    }

    fn step(&mut self) -> io::Result<()> {
        self.steps += 1;
        match self.fault {
            Fault::Once(step) if self.steps == step + 1 => Err(io::Error::other("injected fault")),
            _ => self.readable(),
        }
    }

    fn sync_step(&mut self) -> io::Result<()> {
        self.step()?;
        match self.fault {
            Fault::Syncs => Err(io::Error::other("injected fault")),
            _ => Ok(()),
        }
    }

    fn inode(&self, name: &str) -> io::Result<usize> {
        let inode = self.names.get(name).copied();
        inode.ok_or_else(|| io::ErrorKind::NotFound.into())
    }

    fn rebind(&mut self, old: Option<&str>, new: Option<(&str, usize)>) {
        let change = (
            old.map(String::from),
            new.map(|(name, it)| (name.into(), it)),
        );
        apply(&mut self.names, change.clone());
        self.unsynced_names.push(change);
    }
}

fn apply(names: &mut BTreeMap<String, usize>, (old, new): Rebinding) {
    old.map(|name| names.remove(&name));
    names.extend(new);
}

impl Inode {
    fn after_power_cut(&self, rng: &mut Rng) -> Vec<u8> {
        let pairs = self.synced.iter().zip(&self.visible);
        let safe = pairs
            .take_while(|(synced, visible)| synced == visible)
            .count();
        let mut content = self.visible.clone();
        match rng.u8(..5) {
            0 => return self.synced.clone(),
            1 => {}
            2 => content.truncate(rng.usize(safe..=content.len())),
            // The length reached the disk, but only some of the blocks, in no particular order.
            kind => {
                for block in content[safe..].chunks_mut(16) {
                    if rng.u8(..4) == 0 {
                        block.fill_with(|| if kind == 3 { 0 } else { rng.u8(..) });
                    }
                }
            }
        }
        content
    }
}

impl SimulatedDisk {
    pub fn holding(image: Image) -> Self {
        let mut machine = Machine::default();
        for (name, visible) in image {
            machine.names.insert(name, machine.inodes.len());
            machine.inodes.push(Inode {
                synced: visible.clone(),
                visible,
                dropped: 0..0,
            });
        }
        machine.synced_names = machine.names.clone();
        Self::of(machine)
    }

    fn of(machine: Machine) -> Self {
        Self(Arc::new((Mutex::new(machine), Condvar::new())))
    }

    pub fn inject(&self, fault: Fault) {
        self.0.0.lock().fault = fault;
    }

    pub fn steps(&self) -> usize {
        self.0.0.lock().steps
    }

    /// Makes the syncs of files whose name ends in `suffix` wait, or with `None` go on.
    pub fn stall(&self, suffix: Option<&'static str>) {
        self.0.0.lock().stalled = suffix;
        self.0.1.notify_all();
    }

    pub fn await_stalled_sync(&self) {
        (self.0.1).wait_while(&mut self.0.0.lock(), |machine| machine.waiting == 0);
    }

    pub fn image(&self) -> Image {
        let machine = self.0.0.lock();
        (machine.names.iter())
            .map(|(name, inode)| (name.clone(), machine.inodes[*inode].visible.clone()))
            .collect()
    }

    /// The disk as the next process finds it if this one is killed now: nothing is lost yet, and
    /// nothing more is synced.
    pub fn after_kill(&self) -> Self {
        let mut machine = self.0.0.lock().clone();
        (machine.steps, machine.fault) = (0, Fault::None);
        (machine.stalled, machine.waiting) = (None, 0);
        Self::of(machine)
    }

    /// One of the disks that a power cut at this moment could leave.
    pub fn after_power_cut(&self, rng: &mut Rng) -> Self {
        let machine = self.0.0.lock();
        let mut names = machine.synced_names.clone();
        for change in machine.unsynced_names.iter().filter(|_| rng.bool()) {
            apply(&mut names, change.clone());
        }
        let survive =
            |(name, inode): (_, usize)| (name, machine.inodes[inode].after_power_cut(rng));
        Self::holding(names.into_iter().map(survive).collect())
    }

    fn file(&self, name: &str, inode: usize) -> Box<dyn DiskFile> {
        let (disk, name) = (self.clone(), name.to_owned());
        Box::new(SimulatedFile { disk, name, inode })
    }
}

impl Disk for SimulatedDisk {
    fn path(&self) -> &Path {
        Path::new("/simulated")
    }

    fn list(&self) -> io::Result<Vec<String>> {
        let machine = self.0.0.lock();
        machine.readable()?;
        Ok(machine.names.keys().cloned().collect())
    }

    fn read(&self, name: &str, offset: u64) -> io::Result<Box<dyn io::Read + Send>> {
        let machine = self.0.0.lock();
        machine.readable()?;
        let mut content = io::Cursor::new(machine.inodes[machine.inode(name)?].visible.clone());
        content.set_position(offset);
        Ok(Box::new(content))
    }

    fn create(&self, name: &str) -> io::Result<Box<dyn DiskFile>> {
        let mut machine = self.0.0.lock();
        machine.step()?;
        let inode = machine.inodes.len();
        machine.inodes.push(Inode::default());
        machine.rebind(None, Some((name, inode)));
        Ok(self.file(name, inode))
    }

    fn append(&self, name: &str) -> io::Result<Box<dyn DiskFile>> {
        let machine = self.0.0.lock();
        machine.readable()?;
        Ok(self.file(name, machine.inode(name)?))
    }

    fn rename(&self, from: &str, to: &str) -> io::Result<()> {
        let mut machine = self.0.0.lock();
        machine.step()?;
        let inode = machine.inode(from)?;
        machine.rebind(Some(from), Some((to, inode)));
        Ok(())
    }

    fn remove(&self, name: &str) -> io::Result<()> {
        let mut machine = self.0.0.lock();
        machine.step()?;
        machine.inode(name)?;
        machine.rebind(Some(name), None);
        Ok(())
    }

    fn sync(&self) -> io::Result<()> {
        let mut machine = self.0.0.lock();
        machine.sync_step()?;
        machine.synced_names = machine.names.clone();
        machine.unsynced_names.clear();
        Ok(())
    }

    fn unlock(&self) {}
}

struct SimulatedFile {
    disk: SimulatedDisk,
    name: String,
    inode: usize,
}

impl Write for SimulatedFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let mut machine = self.disk.0.0.lock();
        machine.readable()?;
        let outcome = match machine.fault {
            Fault::Full => Err(io::ErrorKind::StorageFull.into()),
            _ => machine.step(),
        };
        // A write that fails has often got some way.
        let written = bytes.len() / if outcome.is_ok() { 1 } else { 2 };
        machine.inodes[self.inode].visible.extend(&bytes[..written]);
        outcome.map(|()| written)
    }

    fn write_vectored(&mut self, slices: &[IoSlice<'_>]) -> io::Result<usize> {
        let slices: Vec<&[u8]> = slices.iter().map(|slice| &**slice).collect();
        self.write(&slices.concat())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl DiskFile for SimulatedFile {
    fn sync(&mut self) -> io::Result<()> {
        let (machine, changed) = &*self.disk.0;
        let mut machine = machine.lock();
        while machine.stalled.is_some_and(|end| self.name.ends_with(end)) {
            machine.waiting += 1;
            changed.notify_all();
            // A test that has failed must still come to its end.
            if changed.wait_for(&mut machine, PATIENCE).timed_out() {
                machine.stalled = None;
            }
            machine.waiting -= 1;
        }
        machine.readable()?;
        let outcome = machine.sync_step();
        let halted = machine.readable().is_err();
        let inode = &mut machine.inodes[self.inode];
        if outcome.is_ok() {
            inode.synced.clone_from(&inode.visible);
            inode.synced[inode.dropped.clone()].fill(0);
        } else if !halted {
            inode.dropped = inode.synced.len().min(inode.visible.len())..inode.visible.len();
        }
        outcome
    }

    fn truncate(&mut self, length: u64) -> io::Result<()> {
        let mut machine = self.disk.0.0.lock();
        machine.step()?;
        let (inode, length) = (&mut machine.inodes[self.inode], length as usize);
        inode.visible.truncate(length);
        inode.dropped = inode.dropped.start.min(length)..inode.dropped.end.min(length);
        Ok(())
    }
}
