//go:build !linux

package parallel

// yieldCore has no cheap form here, so shared cores are left to the account.
func yieldCore() {}
