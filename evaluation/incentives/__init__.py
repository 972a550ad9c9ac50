"""The search for lies: does lying pay, and under which rules does it stop?"""
